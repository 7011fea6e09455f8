// Reads the user's numbers, and turns them into whole units. gpu_atsp/_problem/units says how
// the units are chosen.
#pragma once
#include "common/block.cuh"

// These are NumPy's names for the types that are read in place.
enum Kind { INT32, INT64, UINT64, FLOAT32, FLOAT64 };

constexpr i64 SIGN = -NEVER - 1;
constexpr int MOST_PLACES = 22;  // the last power of ten that a double holds exactly

// A key is a whole number that orders as its cell does.
template <class T> struct Number {
    static constexpr bool REAL = false;
    DEVICE static i64 key(T cell) { return T(-1) < 0 ? i64(cell) : i64(cell) ^ SIGN; }
    DEVICE static bool is_finite(i64) { return true; }
};

struct RealNumber {
    static constexpr bool REAL = true;
    static constexpr i64 INFINITE = 0x7ffLL << 52;

    DEVICE static i64 key(double cell) {
        const i64 bits = bits_of(cell);
        return bits < 0 ? SIGN - bits : bits;  // both zeros become 0
    }
    DEVICE static double value(i64 key) { return with_bits(key < 0 ? SIGN - key : key); }
    DEVICE static bool is_finite(i64 key) { return (key < INFINITE) & (key > -INFINITE); }
};

template <> struct Number<float> : RealNumber {};
template <> struct Number<double> : RealNumber {};

// Calls use(cells), with the cells in their own type.
template <class Use> DEVICE void with_kind(const void* cells, int kind, Use use) {
    if (kind == INT32) use(static_cast<const int*>(cells));
    else if (kind == INT64) use(static_cast<const i64*>(cells));
    else if (kind == UINT64) use(static_cast<const u64*>(cells));
    else if (kind == FLOAT32) use(static_cast<const float*>(cells));
    else use(static_cast<const double*>(cells));
}

// This is what a cell means, by its key.
struct Meaning {
    i64 missing_from, missing_to;  // large whole numbers may round to one float
    i64 most_ordinary;             // anything above is a marker

    template <class T> DEVICE bool forbids(i64 key) const {
        return (!Number<T>::is_finite(key)) | ((key >= missing_from) & (key <= missing_to));
    }
    template <class T> DEVICE bool is_ordinary(i64 key) const {
        return !forbids<T>(key) & (key <= most_ordinary);
    }
};
SHARE(Meaning);

// This sums up some of the arcs.
struct Survey {
    i64 low = NEVER;
    i64 high = SIGN;  // the ordinary costs' keys
    i64 forbidden = 0;
    i64 minus_infinite = 0;
    i64 places = 0;  // decimal places that make the ordinary costs whole, or MOST_PLACES + 1

    // Takes this lane's share of a run of cells, less the one at `skipped`.
    template <class T>
    DEVICE void add(const Warp& warp, const T* cells, int count, int skipped, Meaning meaning) {
        i64 least = low;
        i64 most = high;
        i64 holes = 0;
        i64 bottomless = 0;
        for (int i : warp.each(count)) {
            const i64 key = Number<T>::key(cells[i]);
            const i64 is_arc = mask_if<i64>(i != skipped);
            const i64 counts = is_arc & mask_if<i64>(meaning.is_ordinary<T>(key));
            least = lesser(least, (key & counts) | (NEVER & ~counts));
            most = greater(most, (key & counts) | (SIGN & ~counts));
            holes |= is_arc & mask_if<i64>(meaning.forbids<T>(key));
            if (Number<T>::REAL) bottomless |= is_arc & mask_if<i64>(key == -RealNumber::INFINITE);
        }
        low = least;
        high = most;
        forbidden |= holes;
        minus_infinite |= bottomless;
    }

    // Collective. Raises `places` until they make these cells whole as well.
    template <class T>
    DEVICE void find_places(const Warp& warp, const T* cells, int count, int skipped,
                            Meaning meaning) {
        constexpr int GLANCE = 8;  // most numbers of places fail at once
        const auto is_whole = [&](int stop, double factor) {
            i64 broken = 0;
            for (int i : warp.each(stop)) {
                const double cell = cells[i];
                broken |= (nearest_whole(cell * factor) / factor != cell) & (i != skipped) &
                          meaning.is_ordinary<T>(Number<T>::key(cells[i]));
            }
            return !warp.any(broken);
        };
        for (; Number<T>::REAL && places <= MOST_PLACES; places++) {
            const double factor = power_of_ten();
            if (is_whole(lesser(count, GLANCE), factor) && is_whole(count, factor)) return;
        }
    }

    // Collective. Gives every lane the whole warp's survey.
    DEVICE void share(const Warp& warp) {
        low = warp.smallest(low);
        high = ~warp.smallest(~high);
        forbidden = warp.any(forbidden);
        minus_infinite = warp.any(minus_infinite);
    }

    DEVICE double power_of_ten() const {
        double factor = 1;
        for (int i = 0; i < places; i++) factor *= 10;
        return factor;
    }
};
SHARE(Survey);

// An ordinary cost becomes (its digits - low) >> dropped_bits.
struct Scale {
    double factor, second_factor;  // a power of ten, or of two, which may be beyond one double
    i64 decimal, low, dropped_bits;

    DEVICE i64 digits(double cell) const {
        const double scaled = cell * factor * second_factor;
        return decimal ? nearest_whole(scaled) : whole_below(scaled);
    }

    // Sets `rounded` unless the units are exact.
    template <bool DECIMAL, class T> DEVICE i64 units(T cell, i64& rounded) const {
        u64 digits;
        if constexpr (Number<T>::REAL) {
            const double scaled = double(cell) * factor * second_factor;
            const double whole = DECIMAL ? nearest_whole(scaled) : whole_below(scaled);
            if (!DECIMAL) rounded |= (whole != scaled) | ((whole == 0) & (cell != 0));
            digits = i64(whole);
        } else {
            digits = cell;
        }
        digits -= low;
        rounded |= digits & ~(~0ull << dropped_bits);
        return digits >> dropped_bits;
    }

    // Converts this lane's share of a run of cells; markers become 0. Returns whether any was
    // rounded.
    template <class T, class Out>
    DEVICE bool convert(const Warp& warp, const T* cells, int count, int skipped, Meaning meaning,
                        i64 forbidden, Out* out) const {
        const Scale scale = *this;
        i64 rounded = 0;
        const auto convert_all = [&](auto to_units) {
            for (int i : warp.each(count)) {
                const i64 key = Number<T>::key(cells[i]);
                const i64 counts = mask_if<i64>((i != skipped) & meaning.is_ordinary<T>(key));
                i64 inexact = 0;
                const i64 converted = to_units(counts ? cells[i] : T(0), inexact);
                rounded |= inexact & counts;
                out[i] = (converted & counts) | (forbidden & mask_if<i64>(meaning.forbids<T>(key)));
            }
        };
        if (!Number<T>::REAL || decimal)
            convert_all([&](T cell, i64& inexact) { return scale.units<true>(cell, inexact); });
        else convert_all([&](T cell, i64& inexact) { return scale.units<false>(cell, inexact); });
        return rounded;
    }
};
SHARE(Scale);
