// A population breeds in two stages. In the late one, an E-set grows by the AB-cycles that
// touch it.
#pragma once
#include "common/random.cuh"

// A stage is all zeros at first.
struct Stage {
    static constexpr i64 WHOLE = 1 << 16;
    // A stage ends when a smaller share of the tours than this improves in a generation.
    static constexpr i64 EARLY_ENDS = WHOLE * 40 / 100;
    static constexpr i64 LATE_ENDS = WHOLE * 2 / 100;

    i64 generations, over;
    i64 improving;  // a running mean of that share

    DEVICE void count(bool late, int improved, int changed, int size) {
        if (!generations++) improving = late ? EARLY_ENDS : WHOLE;
        improving += (u32(WHOLE) * improved / u32(size) - improving) * 3 / 10;
        over = improving < (late ? LATE_ENDS : EARLY_ENDS) || !changed;
    }
};
SHARE(Stage);

// All members use the same offset, so that every tour is a donor once.
DEVICE int donor_of(int member, int size, u32 generation_salt) {
    return (member + 1 + (scramble(size, generation_salt) >> 8) % (size - 1)) % size;
}

DEVICE u32 salt_of(u64 seed, i64 generation) {
    return Random(seed, generation, PAIRING).words_at(0).a;
}
