// Calls a kernel with arguments laid out as a CUDA launch has them: one address each.
#pragma once
#include <cstring>
#include <utility>

template <class T> T argument_at(const void* address) {
    T value;
    std::memcpy(&value, address, sizeof value);
    return value;
}

template <class First, class... Rest, class Address, std::size_t... I>
void call_indexed(void (*kernel)(First, Rest...), First first, Address address,
                  std::index_sequence<I...>) {
    kernel(first, argument_at<Rest>(address(I))...);
}

// `address(i)` locates the i-th argument after the first.
template <class First, class... Rest, class Address>
void call_kernel(void (*kernel)(First, Rest...), First first, Address address) {
    call_indexed(kernel, first, address, std::index_sequence_for<Rest...>());
}
