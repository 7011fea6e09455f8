// This file finds the best entry of every stroke for a given order: a shortest path through layers.
#include <algorithm>
#include <vector>

#include "cpu/export.h"
#include "drawing/strokes.h"

// Replaces `entries`, which are by place in `order`. An open stroke keeps its direction unless
// `may_reverse`. `home` is where the pen starts, or null.
EXPORT void choose_entries(const double* nodes, const int* firsts, const u8* is_loop,
                           i64 may_reverse, const double* home, i64 count, const int* order,
                           int* entries) {
    const Strokes strokes = {reinterpret_cast<const Spot*>(nodes), firsts, is_loop, true};
    const auto is_free = [&](i64 place) { return may_reverse || is_loop[order[place]]; };
    const auto first_at = [&](i64 place) {
        return is_free(place) ? strokes.first_entry(order[place]) : entries[place];
    };
    const auto choices_at = [&](i64 place) {
        return is_free(place) ? strokes.entries(order[place]) : 1;
    };

    std::vector<Spot> exits, next_exits;
    std::vector<double> travels, next_travels;
    std::vector<unsigned short> came_from;
    if (home) exits = {{home[0], home[1]}}, travels = {0};
    for (i64 place = 0; place < count; place++) {
        next_exits.clear();
        next_travels.clear();
        for (int choice = 0; choice < choices_at(place); choice++) {
            const int entry = first_at(place) + choice;
            double least = exits.empty() ? 0 : INFINITY;
            int best = 0;
            for (int last = 0; last < int(exits.size()); last++) {
                const double travel = travels[last] + distance(exits[last], strokes.nodes[entry]);
                if (travel < least) least = travel, best = last;
            }
            next_exits.push_back(strokes.nodes[strokes.exit_for(order[place], entry)]);
            next_travels.push_back(least);
            came_from.push_back(best);
        }
        exits.swap(next_exits);
        travels.swap(next_travels);
    }

    int choice = std::min_element(travels.begin(), travels.end()) - travels.begin();
    u64 layer = came_from.size();
    for (i64 place = count - 1; place >= 0; place--) {
        layer -= choices_at(place);
        entries[place] = first_at(place) + choice;
        choice = came_from[layer + choice];
    }
}
