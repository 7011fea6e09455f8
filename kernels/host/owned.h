// Lets the host use a kernel's parts, with their arrays on the heap.
#pragma once
#include <memory>

#include "common/block.cuh"

template <class Part> class Owned {
  public:
    template <class... Sizes>
    explicit Owned(Sizes... sizes)
        : memory(new u8[bytes(sizes...) + 63]),
          arena{(reinterpret_cast<u64>(memory.get()) + 63) / 64 * 64, 1},
          part(arena, sizes...) {}

    const Part* operator->() const { return &part; }

  private:
    std::unique_ptr<u8[]> memory;
    Arena arena;
    Part part;

    template <class... Sizes> static u64 bytes(Sizes... sizes) {
        Arena counted = {0, 1};
        Part(counted, sizes...);
        return counted.next;
    }
};
