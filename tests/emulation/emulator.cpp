// Serves kernel launches over a pipe, so that sanitizers need not be loaded into Python.
// Every number on the pipe is 64 bits. emulator.py is the other end.
#include <unistd.h>

#include <type_traits>
#include <vector>

#include "cuda.h"
// The product's source, followed by FOR_EACH_KERNEL.
#include "source.cu"

#include "cpu/call.h"

constexpr unsigned WATCHDOG_SECONDS = 60;  // a broken kernel may never end
constexpr size_t MOST_SHARED_BYTES = 256 << 10;
alignas(64) u64 shared_workspace[MOST_SHARED_BYTES / 8];

static Launch launch_argument;
static u64 arguments[32];

static void receive(void* data, size_t bytes) {
    if (std::fread(data, 1, bytes, stdin) != bytes) std::_Exit(0);
}

static u64 receive_number() {
    u64 number;
    receive(&number, sizeof number);
    return number;
}

static void send_number(u64 number) { std::fwrite(&number, sizeof number, 1, stdout); }

// As the driver learns it from the binary: each parameter's size, or 0 for a pointer.
template <class... Rest> void describe(void (*)(Launch, Rest...)) {
    send_number(sizeof...(Rest));
    (send_number(std::is_pointer_v<Rest> ? 0 : sizeof(Rest)), ...);
}

template <auto KERNEL_FUNCTION> void thread_body() {
    call_kernel(KERNEL_FUNCTION, launch_argument, [](size_t i) { return arguments + i; });
}

static void run_grid(void (*body)(), unsigned blocks, unsigned threads, size_t shared_bytes) {
    std::vector<unsigned> order;
    for (unsigned block = 0; block < blocks; block++) {
        order.push_back(block);
        std::swap(order.back(), order[fibers::random_below(order.size())]);
    }
    char* shared = reinterpret_cast<char*>(shared_workspace);
    ASAN_POISON_MEMORY_REGION(shared + shared_bytes, MOST_SHARED_BYTES - shared_bytes);
    for (const unsigned block : order) {
        std::memset(shared, 0xA5, shared_bytes);
        blockIdx = {block};
        blockDim = {threads};
        fibers::run_block(threads, body);
    }
    ASAN_UNPOISON_MEMORY_REGION(shared, MOST_SHARED_BYTES);
}

int main() {
#define DESCRIBE(name) describe(name);
#define BODY(name) thread_body<name>,
    FOR_EACH_KERNEL(DESCRIBE)
    void (*const bodies[])() = {FOR_EACH_KERNEL(BODY)};

    while (std::fflush(stdout) == 0) {
        const u64 kernel = receive_number(), blocks = receive_number();
        const u64 threads = receive_number(), shared_bytes = receive_number();
        fibers::random_state = receive_number();

        // Each allocation gets exactly its size, so that ASan sees an overrun of one byte.
        std::vector<std::vector<char>> allocations(receive_number());
        for (std::vector<char>& allocation : allocations) {
            allocation = std::vector<char>(receive_number());
            receive(allocation.data(), allocation.size());
        }
        // A value comes with the allocation that it is an offset into, counted from 1, or 0.
        const auto receive_value = [&] {
            const u64 base = receive_number(), value = receive_number();
            return base ? reinterpret_cast<u64>(allocations[base - 1].data()) + value : value;
        };
        const u64 count = receive_number();
        launch_argument = {reinterpret_cast<u8*>(receive_value()), i64(receive_value()),
                           i64(receive_value()), reinterpret_cast<Turn*>(receive_value()),
                           i64(receive_value())};
        for (u64 i = 0; i < count; i++) arguments[i] = receive_value();

        alarm(WATCHDOG_SECONDS);
        run_grid(bodies[kernel], blocks, threads, shared_bytes);
        alarm(0);
        send_number(0);
        for (const std::vector<char>& allocation : allocations) {
            std::fwrite(allocation.data(), 1, allocation.size(), stdout);
        }
    }
}
