// This file holds a hashed grid of numbered points, which may move.
#pragma once
#include <algorithm>
#include <vector>

#include "drawing/strokes.h"

class Grid {
  public:
    Grid(int points, double side) : side(side), links(points) {
        int buckets = 64;
        while (buckets < 2 * points) buckets *= 2;
        heads.assign(buckets, NONE);
    }

    void put(int point, Spot at) {
        Link& link = links[point];
        if (link.bucket != NONE) {
            (link.previous == NONE ? heads[link.bucket] : links[link.previous].next) = link.next;
            if (link.next != NONE) links[link.next].previous = link.previous;
        }
        const int bucket = bucket_of(cell_of(at.x), cell_of(at.y));
        link = {bucket, NONE, heads[bucket]};
        if (link.next != NONE) links[link.next].previous = point;
        heads[bucket] = point;
    }

    // Visits a few points in each of the four cells nearest to a spot.
    template <class Visit> void around(Spot at, Visit visit) const {
        const i64 left = cell_of(at.x - side / 2), top = cell_of(at.y - side / 2);
        for (int corner = 0; corner < 4; corner++) {
            int point = heads[bucket_of(left + corner % 2, top + corner / 2)];
            for (int seen = 0; point != NONE && seen < MOST_IN_A_CELL; seen++) {
                visit(point);
                point = links[point].next;
            }
        }
    }

  private:
    static constexpr int NONE = -1;
    static constexpr int MOST_IN_A_CELL = 5;

    struct Link {
        int bucket = NONE, previous = NONE, next = NONE;
    };

    double side;
    std::vector<Link> links;
    std::vector<int> heads;

    i64 cell_of(double coordinate) const {
        return i64(std::floor(std::clamp(coordinate / side, -1e15, 1e15)));
    }
    int bucket_of(i64 column, i64 row) const {
        return (u64(column) + u64(row) * 0x9e3779b1) & (heads.size() - 1);
    }
};
