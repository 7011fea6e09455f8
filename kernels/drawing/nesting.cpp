// This file finds which strokes lie within which closed contours.
//
// It errs towards "within". A pair too many only costs some travel, and one too few ruins a part.
#include <algorithm>
#include <numeric>
#include <vector>

#include "cpu/export.h"
#include "drawing/strokes.h"

namespace {

constexpr int POINTS_TRIED = 12;
// Curves are flattened, so a point may be outside by this share of a contour's size.
constexpr double SLACK = 0.004;

struct Box {
    double left = INFINITY, right = -INFINITY, top = INFINITY, bottom = -INFINITY;

    double size() const { return right - left + bottom - top; }
    bool holds(const Box& other, double slack) const {
        return other.right <= right + slack && other.top >= top - slack &&
               other.bottom <= bottom + slack;
    }
};

double distance_to_side(Spot point, Spot a, Spot b) {
    const Spot along = {b.x - a.x, b.y - a.y};
    const double square = along.x * along.x + along.y * along.y;
    const double reach = (point.x - a.x) * along.x + (point.y - a.y) * along.y;
    const double share = square > 0 ? std::clamp(reach / square, 0.0, 1.0) : 0;
    return distance(point, {a.x + share * along.x, a.y + share * along.y});
}

bool surrounds(const Spot* ring, i64 count, Spot point, double slack) {
    int turns = 0;
    for (i64 at = 0, last = count - 1; at < count; last = at++) {
        const Spot a = ring[last], b = ring[at];
        if ((a.y > point.y) == (b.y > point.y)) continue;
        if (point.x < a.x + (point.y - a.y) * (b.x - a.x) / (b.y - a.y))
            turns += a.y < b.y ? 1 : -1;
    }
    if (turns) return true;
    for (i64 at = 0, last = count - 1; at < count; last = at++)
        if (distance_to_side(point, ring[last], ring[at]) <= slack) return true;
    return false;
}

}  // namespace

struct Nesting {
    const Spot* points;
    const i64* firsts;
    const u8* is_loop;
    // Strokes are ranked by size, and only a lower rank can lie within a higher one.
    std::vector<int> by_rank, ranks_by_left, last_within;
    std::vector<Box> boxes;
    std::vector<std::vector<int>> outers;

    bool lies_within(int inner, int outer, double slack) const {
        const i64 first = firsts[by_rank[inner]], count = firsts[by_rank[inner] + 1] - first;
        const i64 ring = firsts[by_rank[outer]], sides = firsts[by_rank[outer] + 1] - ring;
        const i64 tried = std::min<i64>(count, POINTS_TRIED);
        for (i64 step = 0; step < tried; step++)
            if (!surrounds(points + ring, sides, points[first + step * count / tried], slack))
                return false;
        return true;
    }

    // Gives a contour what lies within it, unless that follows from a contour between the two.
    i64 fill(int outer) {
        const Box& box = boxes[outer];
        const double slack = SLACK * box.size();
        const auto is_left_of = [&](int rank, double x) { return boxes[rank].left < x; };
        const auto begin = ranks_by_left.begin(), end = ranks_by_left.end();
        const auto first = std::lower_bound(begin, end, box.left - slack, is_left_of);
        const auto stop = std::lower_bound(first, end, box.right + slack, is_left_of);
        std::vector<int> inners;
        for (auto at = first; at < stop; at++)
            if (*at < outer && box.holds(boxes[*at], slack)) inners.push_back(*at);
        std::sort(inners.rbegin(), inners.rend());
        for (int inner : inners) {
            const auto is_within = [&](int between) { return last_within[between] == outer; };
            const bool follows = std::any_of(outers[inner].begin(), outers[inner].end(), is_within);
            if (!follows && !lies_within(inner, outer, slack)) continue;
            last_within[inner] = outer;
            if (!follows) outers[inner].push_back(outer);
        }
        return stop - first + inners.size() * 20;
    }
};
OPAQUE(Nesting);

// `firsts` has each stroke's first point, and then their number.
EXPORT Nesting* new_nesting(i64 count, const double* points, const i64* firsts, const u8* is_loop) {
    const Spot* spots = reinterpret_cast<const Spot*>(points);
    std::vector<Box> boxes(count);
    std::vector<double> areas(count);
    for (int stroke = 0; stroke < count; stroke++) {
        Box& box = boxes[stroke];
        Spot last = spots[firsts[stroke + 1] - 1];
        for (i64 at = firsts[stroke]; at < firsts[stroke + 1]; last = spots[at++]) {
            const auto [x, y] = spots[at];
            box = {std::min(box.left, x), std::max(box.right, x), std::min(box.top, y),
                   std::max(box.bottom, y)};
            if (is_loop[stroke]) areas[stroke] += last.x * y - x * last.y;
        }
    }
    std::vector<int> numbers(count);
    std::iota(numbers.begin(), numbers.end(), 0);
    Nesting* nesting = new Nesting{spots, firsts, is_loop, numbers, numbers, {}, {}, {}};
    std::stable_sort(nesting->by_rank.begin(), nesting->by_rank.end(), [&](int a, int b) {
        if (std::abs(areas[a]) != std::abs(areas[b]))
            return std::abs(areas[a]) < std::abs(areas[b]);
        return boxes[a].size() < boxes[b].size();
    });
    for (int stroke : nesting->by_rank) nesting->boxes.push_back(boxes[stroke]);
    std::stable_sort(nesting->ranks_by_left.begin(), nesting->ranks_by_left.end(),
                     [&](int a, int b) { return nesting->boxes[a].left < nesting->boxes[b].left; });
    nesting->last_within.assign(count, -1);
    nesting->outers.resize(count);
    return nesting;
}

// Goes on from a rank for about so much work, and returns the next rank.
EXPORT i64 find_nesting(Nesting* nesting, i64 rank, i64 work) {
    for (; rank < i64(nesting->by_rank.size()) && work > 0; rank++)
        if (nesting->is_loop[nesting->by_rank[rank]]) work -= nesting->fill(rank);
    return rank;
}

// Writes pairs of an inner stroke and a contour around it, unless `pairs` is null. Returns how
// many.
EXPORT i64 nested_pairs(Nesting* nesting, int* pairs) {
    i64 count = 0;
    for (u64 inner = 0; inner < nesting->outers.size(); inner++)
        for (int outer : nesting->outers[inner]) {
            if (pairs) pairs[2 * count] = nesting->by_rank[inner];
            if (pairs) pairs[2 * count + 1] = nesting->by_rank[outer];
            count++;
        }
    return count;
}
