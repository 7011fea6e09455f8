// This file holds costs that a kernel works out from coordinates, where it has no matrix.
#pragma once
#include "common/tour.cuh"

// No length is longer, which leaves room for prices and for the sums of many.
constexpr i64 FAR = (1LL << 44) - 1;

enum Norm { EUCLIDEAN, MANHATTAN, MAXIMUM, SPHERICAL };

// Returns the arc over a chord of the unit sphere, by a series that never overstates it.
DEVICE double arc_over(double chord) {
    const double square = chord * chord;
    return chord * (1 + square * (1.0 / 24 + square * (3.0 / 640 + square * (5.0 / 7168))));
}

// Returns the distance across a box with these sides. On a sphere, that is the chord.
DEVICE double across(int norm, double x, double y, double z) {
    if (norm == MANHATTAN) return magnitude(x) + magnitude(y) + magnitude(z);
    if (norm == MAXIMUM) return greater(greater(magnitude(x), magnitude(y)), magnitude(z));
    return square_root(x * x + y * y + z * z);
}

// A length is the distance times `factor`, plus `offset`, rounded down, and then made finer.
struct Ruler {
    double factor, offset;
    int norm, finer_bits;
    // An open path may begin and end anywhere, so arcs out of one vertex and into one are free.
    int free_tail, free_head;

    DEVICE i64 units(double distance) const {
        return i64(lesser(greater(factor * distance + offset, 0.0), double(FAR >> finer_bits)))
               << finer_bits;
    }
};
SHARE(Ruler);

// This is where a vertex is entered or left.
struct Site {
    double x, y, z;
    int tied[2];  // two-way: the vertices that it must stay beside, or else itself
};
SHARE(Site);

// One-way, n sites at which the vertices are entered are followed by n at which they are left.
template <bool TWO_WAY> struct PointCosts {
    static constexpr bool IS_MATRIX = false;
    static constexpr bool IS_REGION = true;
    // A tied pair earns more than any move could gain by parting it.
    static constexpr i64 TIED = -16 * FAR;

    const Site* sites;
    int n;
    Ruler ruler;

    DEVICE i64 operator()(int from, int to) const { return between(ruler.norm, from, to); }

    // Calls use(row), as a matrix does. The commonest norm gets a vector loop.
    template <class Use> DEVICE auto with_row(int from, Use use) const {
        const auto row_in = [&](auto norm) {
            return use([costs = *this, from, norm](int head) {
                return greater(costs.between(norm(), from, head), head == from ? DIAGONAL : TIED);
            });
        };
        if (Warp::LANES == 1 && ruler.norm == EUCLIDEAN) return row_in([] { return EUCLIDEAN; });
        return row_in([&] { return ruler.norm; });
    }

  private:
    DEVICE i64 between(int norm, int from, int to) const {
        const Site& tail = sites[TWO_WAY ? from : n + from];
        const Site& head = sites[to];
        const double line = across(norm, tail.x - head.x, tail.y - head.y, tail.z - head.z);
        const i64 length = ruler.units(norm == SPHERICAL ? arc_over(line) : line) &
                           mask_if<i64>((from != ruler.free_tail) & (to != ruler.free_head));
        return TWO_WAY & ((to == tail.tied[0]) | (to == tail.tied[1])) ? TIED : length;
    }
};
