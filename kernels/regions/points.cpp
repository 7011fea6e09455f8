// This file holds distances between points, with a k-d tree (Bentley, 1990) that knows each box's
// dearest price.
#include <algorithm>
#include <array>
#include <cmath>

#include "cpu/export.h"
#include "regions/space.cuh"

namespace {

using Point = std::array<double, 3>;

template <Norm NORM> class Points : public Space {
  public:
    Points(int n, const Point* entries, const Point* exits, double factor, double offset)
        : Space(n), entries(entries), exits(exits), ruler{factor, offset, NORM} {}

    i64 length(int tail, int head) override { return between(exits[tail], entries[head]); }

    // The tree is kept for as long as the heads stay the same.
    void aim(std::vector<int> heads, const i64* prices) override {
        if (heads != aimed) {
            aimed = std::move(heads);
            items.clear();
            for (const int head : aimed) items.push_back({entries[head], 0, head});
            boxes.resize(4 * (items.size() / LEAF + 1));
            build();
        }
        for (Item& item : items) item.price = prices ? prices[item.stop] : 0;
        if (!items.empty()) reprice(1, 0, items.size());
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
        bool in_one_group;  // any thread that finds this out may say so

        bool is_one_group() const { return __atomic_load_n(&in_one_group, __ATOMIC_RELAXED); }
        void note_one_group() { __atomic_store_n(&in_one_group, true, __ATOMIC_RELAXED); }
    };

    struct Span {
        int id, first, stop;
    };

    const Point *entries, *exits;
    const Ruler ruler;
    std::vector<int> aimed;
    std::vector<Item> items;
    std::vector<Box> boxes;

    i64 between(const Point& a, const Point& b) const {
        const double line = across(NORM, a[0] - b[0], a[1] - b[1], a[2] - b[2]);
        if (NORM != SPHERICAL) return ruler.units(line);
        // The series is far quicker, and as good for short chords.
        return ruler.units(line > 0.05 ? 2 * std::asin(lesser(line / 2, 1.0)) : arc_over(line));
    }

    // The boxes of one level are split in parallel. Box b has the halves 2b and 2b + 1.
    void build() {
        std::vector<Span> level;
        if (!items.empty()) level.push_back({1, 0, int(items.size())});
        while (!level.empty()) {
            in_parallel(level.size(), 1 + level.size() / 64, [&](int first, int stop) {
                for (int i = first; i < stop; i++) split(level[i]);
            });
            std::vector<Span> halves;
            for (const auto [id, first, stop] : level) {
                if (stop - first <= LEAF) continue;
                halves.push_back({2 * id, first, (first + stop) / 2});
                halves.push_back({2 * id + 1, (first + stop) / 2, stop});
            }
            level = std::move(halves);
        }
    }

    void split(Span span) {
        const auto [id, first, stop] = span;
        Box& box = boxes[id] = {items[first].at, items[first].at};
        for (int i = first; i < stop; i++) {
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
        std::nth_element(&items[first], &items[(first + stop) / 2], &items[0] + stop,
                         [&](const Item& a, const Item& b) {
                             return a.at[axis] != b.at[axis] ? a.at[axis] < b.at[axis]
                                                             : by_stop(a, b);
                         });
    }

    // Returns the box's dearest price.
    i64 reprice(int id, int first, int stop) {
        Box& box = boxes[id];
        box.in_one_group = false;
        box.dearest = -NEVER;
        if (stop - first <= LEAF) {
            for (int i = first; i < stop; i++) box.dearest = greater(box.dearest, items[i].price);
            return box.dearest;
        }
        const int middle = (first + stop) / 2;
        return box.dearest =
                   greater(reprice(2 * id, first, middle), reprice(2 * id + 1, middle, stop));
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
        if (box.is_one_group() && is_barred(first)) return;
        if (stop - first <= LEAF) {
            for (int i = first; i < stop; i++)
                nearest.offer((between(from, items[i].at) << FINE_BITS) - items[i].price,
                              items[i].stop);
            if (nearest.groups && !box.is_one_group() &&
                Warp().first_of(first, stop, [&](int i) { return !is_barred(i); }) == stop)
                box.note_one_group();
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
        if (boxes[2 * id].is_one_group() && boxes[2 * id + 1].is_one_group() && is_barred(first) &&
            is_barred(ends[1]))
            box.note_one_group();
    }
};

}  // namespace

// Each point has three coordinates, The arrays must outlast the space.
EXPORT Space* new_points(i64 n, const double* entries, const double* exits, int norm, double factor,
                         double offset) {
    const auto* in = reinterpret_cast<const Point*>(entries);
    const auto* out = reinterpret_cast<const Point*>(exits);
    if (norm == MANHATTAN) return new Points<MANHATTAN>(n, in, out, factor, offset);
    if (norm == MAXIMUM) return new Points<MAXIMUM>(n, in, out, factor, offset);
    if (norm == SPHERICAL) return new Points<SPHERICAL>(n, in, out, factor, offset);
    return new Points<EUCLIDEAN>(n, in, out, factor, offset);
}
