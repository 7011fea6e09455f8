// Turns one matrix of a stack into integers, by one warp.
#pragma once
#include "model/numbers.cuh"

// gpu_atsp/_api/stacks/blocks.py turns costs back into the user's numbers by these.
struct Units {
    i64 forbidden;  // a tour that costs this much uses a forbidden arc
    i64 low;        // what was taken off each arc, in digits
    i64 places;     // a digit is 10^-places,
    i64 exponent;   // times 2^exponent; a unit is one digit, unless they have too many bits
    i64 dropped_bits, rounded;
};
SHARE(Units);

// The layout is that of model/units.cu.
struct Layout {
    int n, first_row, first_column;
    Meaning meaning;
    // For points, the cells are where each vertex is left and entered, and a row is made here.
    double* distances;

    // Collective. Calls use(its cells, their count, where its diagonal is, its first cell in the
    // matrix) by row.
    template <class T, class Use> DEVICE void each_row(const T* cells, Use use) const {
        for (int tail = first_row; tail < n; tail++) {
            const int start = tail * n + first_column;
            use(row_of(cells, tail) + first_column, n - first_column, tail - first_column, start);
        }
    }

    template <class T> DEVICE const T* row_of(const T* cells, int tail) const {
        return cells + tail * n;
    }

    DEVICE const double* row_of(const double* cells, int tail) const {
        if (!distances) return cells + tail * n;
        const Warp warp;
        const double* entries = cells + 2 * n;
        warp.sync();
        for (int head : warp.each(n)) {
            const double across = cells[2 * tail] - entries[2 * head];
            const double up = cells[2 * tail + 1] - entries[2 * head + 1];
            distances[head] = square_root(across * across + up * up);
        }
        warp.sync();
        return distances;
    }
};

// Chooses units as the ordinary solve does, but knows nothing of markers. Returns the spread.
template <class T> DEVICE i64 choose_scale(Survey survey, i64 room, Scale& scale, Units& units) {
    if (survey.low > survey.high) survey.low = survey.high = Number<T>::key(0);
    scale = {1, 1, 1, survey.low, 0};
    units.places = units.exponent = 0;
    i64 high = survey.high;
    if constexpr (Number<T>::REAL) {
        const double least = RealNumber::value(survey.low);
        const double most = RealNumber::value(survey.high);
        const double magnitude = greater(-least, most);
        scale.factor = survey.power_of_ten();
        scale.decimal = survey.places <= MOST_PLACES && magnitude * scale.factor < 0x1p51;
        if (scale.decimal) {
            units.places = survey.places;
        } else {
            const int exponent = (bits_of(magnitude) >> 52) - 1020 - highest_bit(room);
            scale.factor = with_bits(i64(1023 - exponent / 2) << 52);
            scale.second_factor = with_bits(i64(1023 - exponent + exponent / 2) << 52);
            units.exponent = exponent;
        }
        scale.low = scale.digits(least);
        high = scale.digits(most);
    } else if (T(-1) > 0) {
        scale.low ^= SIGN;
        high ^= SIGN;
    }
    const u64 spread = u64(high) - u64(scale.low);
    while (spread >> scale.dropped_bits > u64(room)) scale.dropped_bits++;
    units.low = scale.low;
    units.dropped_bits = scale.dropped_bits;
    return spread >> scale.dropped_bits;
}

// Collective. Writes the integer costs, and how they were made.
template <class T> DEVICE void convert(const T* cells, Layout layout, i64* costs, Units& stored) {
    const Warp warp;
    const int n = layout.n;
    Survey survey;
    layout.each_row(cells, [&](const T* row, int count, int diagonal, int) {
        survey.add(warp, row, count, diagonal, layout.meaning);
        survey.find_places(warp, row, count, diagonal, layout.meaning);
    });
    survey.share(warp);

    const i64 room = survey.forbidden ? (TOUR_LIMIT / n - 1) / n : TOUR_LIMIT / n;
    Scale scale;
    Units units = {};
    const i64 spread = choose_scale<T>(survey, room, scale, units);
    units.forbidden = survey.forbidden ? n * spread + 1 : DIAGONAL;
    for (int i : warp.each(n)) costs[i] = costs[i * n] = 0;
    warp.sync();
    layout.each_row(cells, [&](const T* row, int count, int diagonal, int start) {
        units.rounded |= scale.convert(warp, row, count, diagonal, layout.meaning, units.forbidden,
                                       costs + start);
    });
    units.rounded = warp.any(units.rounded);
    warp.sync();
    for (int i : warp.each(n)) costs[i * n + i] = DIAGONAL;
    alone(warp, [&] { stored = units; });
}
