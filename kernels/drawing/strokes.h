// This file holds a drawing's strokes, by the nodes at which the pen may come down on them.
#pragma once
#include <cmath>

#include "common/basics.cuh"

struct Spot {
    double x, y;
};

inline double distance(Spot a, Spot b) {
    return std::sqrt((a.x - b.x) * (a.x - b.x) + (a.y - b.y) * (a.y - b.y));
}

// An open stroke has its two ends as nodes. A loop has any number, and is left where it is entered.
struct Strokes {
    const Spot* nodes;
    const int* firsts;  // each stroke's first node, and then their number
    const u8* is_loop;
    bool may_reverse;

    int first_entry(int stroke) const { return firsts[stroke]; }
    int entries(int stroke) const {
        return is_loop[stroke] || may_reverse ? firsts[stroke + 1] - firsts[stroke] : 1;
    }
    int exit_for(int stroke, int entry) const {
        return is_loop[stroke] ? entry : 2 * firsts[stroke] + 1 - entry;
    }
};
