// This file holds distances between points, with a k-d tree (Bentley, 1990) that knows each box's
// dearest price.
#include <algorithm>
#include <array>
#include <cmath>

#include "cpu/export.h"
#include "regions/space.cuh"

enum Norm { EUCLIDEAN, MANHATTAN, MAXIMUM, SPHERICAL };

namespace {

using Point = std::array<double, 3>;

// A length is the distance times `factor`, plus `offset`, rounded down.
template <Norm NORM> class Points : public Space {
  public:
    Points(int n, const Point* entries, const Point* exits, double factor, double offset)
        : Space(n), entries(entries), exits(exits), factor(factor), offset(offset) {}

    i64 length(int tail, int head) override { return between(exits[tail], entries[head]); }

    void among(int rows, const int* tails, int columns, const int* heads, int, u32 base,
               u32* cells) override {
        std::vector<double> x(columns), y(columns), z(columns);
        for (int i = 0; i < columns; i++) {
            x[i] = entries[heads[i]][0];
            y[i] = entries[heads[i]][1];
            z[i] = entries[heads[i]][2];
        }
        for (int row = 0; row < rows; row++, cells += columns) {
            const Point from = exits[tails[row]];
            for (int i = 0; i < columns; i++)
                cells[i] = base + units(from[0] - x[i], from[1] - y[i], from[2] - z[i]);
        }
    }

    void aim(std::vector<int> heads, const i64* prices) override {
        items.resize(heads.size());
        for (std::size_t i = 0; i < heads.size(); i++)
            items[i] = {entries[heads[i]], prices ? prices[heads[i]] : 0, heads[i]};
        boxes.resize(4 * (heads.size() / LEAF + 1));
        if (!items.empty()) build(1, 0, items.size());
    }

    void find(Nearest& nearest) override {
        if (!items.empty()) search(1, 0, items.size(), nearest);
    }

  private:
    static constexpr int LEAF = 12;

    struct Item {
        Point at;
        i64 price;
        int stop;
    };

    struct Box {
        Point low, high;
        i64 dearest;
        bool in_one_group;
    };

    const Point *entries, *exits;
    const double factor, offset;
    std::vector<Item> items;
    std::vector<Box> boxes;

    // Returns the arc over a chord of the unit sphere. The series never overstates, and is far
    // quicker for short chords.
    static double arc_over(double chord) {
        const double square = chord * chord;
        if (chord > 0.05) return 2 * std::asin(lesser(chord / 2, 1.0));
        return chord * (1 + square * (1.0 / 24 + square * (3.0 / 640 + square * 5.0 / 7168)));
    }

    int units(double x, double y, double z) const {
        x = std::abs(x);
        y = std::abs(y);
        z = std::abs(z);
        double distance = NORM == MANHATTAN ? x + y + z
                          : NORM == MAXIMUM ? greater(greater(x, y), z)
                                            : std::sqrt(x * x + y * y + z * z);
        if (NORM == SPHERICAL) distance = arc_over(distance);
        return greater(factor * distance + offset, 0.0);
    }

    i64 between(const Point& a, const Point& b) const {
        return units(a[0] - b[0], a[1] - b[1], a[2] - b[2]);
    }

    void build(int id, int first, int stop) {
        Box& box = boxes[id] = {items[first].at, items[first].at, -NEVER, false};
        for (int i = first; i < stop; i++) {
            box.dearest = greater(box.dearest, items[i].price);
            for (int axis = 0; axis < 3; axis++) {
                box.low[axis] = lesser(box.low[axis], items[i].at[axis]);
                box.high[axis] = greater(box.high[axis], items[i].at[axis]);
            }
        }
        const auto by_stop = [](const Item& a, const Item& b) { return a.stop < b.stop; };
        // The order is full everywhere, so that no library's choice among ties can show.
        if (stop - first <= LEAF) return std::sort(&items[first], &items[0] + stop, by_stop);
        int axis = 0;
        for (int other = 1; other < 3; other++)
            if (box.high[other] - box.low[other] > box.high[axis] - box.low[axis]) axis = other;
        const int middle = (first + stop) / 2;
        std::nth_element(
            &items[first], &items[middle], &items[0] + stop, [&](const Item& a, const Item& b) {
                return a.at[axis] != b.at[axis] ? a.at[axis] < b.at[axis] : by_stop(a, b);
            });
        build(2 * id, first, middle);
        build(2 * id + 1, middle, stop);
    }

    i64 least_in(const Box& box, const Point& from) const {
        Point near;
        for (int axis = 0; axis < 3; axis++)
            near[axis] = std::clamp(from[axis], box.low[axis], box.high[axis]);
        return (between(from, near) << FINE_BITS) - box.dearest;
    }

    void search(int id, int first, int stop, Nearest& nearest) {
        const Point& from = exits[nearest.tail];
        const auto is_barred = [&](int i) { return nearest.is_barred(items[i].stop); };
        Box& box = boxes[id];
        if (box.in_one_group && is_barred(first)) return;
        if (stop - first <= LEAF) {
            for (int i = first; i < stop; i++)
                nearest.offer((between(from, items[i].at) << FINE_BITS) - items[i].price,
                              items[i].stop);
            if (nearest.groups && !box.in_one_group)
                box.in_one_group =
                    Warp().first_of(first, stop, [&](int i) { return !is_barred(i); }) == stop;
            return;
        }
        const int ends[3] = {first, (first + stop) / 2, stop};
        const i64 least[2] = {least_in(boxes[2 * id], from), least_in(boxes[2 * id + 1], from)};
        // Stops at one place would otherwise all choose the same few.
        const int nearer =
            least[0] != least[1] ? least[1] < least[0] : nearest.tail >= items[ends[1]].stop;
        for (const int half : {nearer, 1 - nearer}) {
            if (least[half] < nearest.to_beat())
                search(2 * id + half, ends[half], ends[half + 1], nearest);
        }
        box.in_one_group |= boxes[2 * id].in_one_group && boxes[2 * id + 1].in_one_group &&
                            is_barred(first) && is_barred(ends[1]);
    }
};

}  // namespace

// Each point has three coordinates, and no length may pass FAR. The arrays must outlast the space.
EXPORT Space* new_points(i64 n, const double* entries, const double* exits, int norm, double factor,
                         double offset) {
    const auto* in = reinterpret_cast<const Point*>(entries);
    const auto* out = reinterpret_cast<const Point*>(exits);
    if (norm == MANHATTAN) return new Points<MANHATTAN>(n, in, out, factor, offset);
    if (norm == MAXIMUM) return new Points<MAXIMUM>(n, in, out, factor, offset);
    if (norm == SPHERICAL) return new Points<SPHERICAL>(n, in, out, factor, offset);
    return new Points<EUCLIDEAN>(n, in, out, factor, offset);
}
