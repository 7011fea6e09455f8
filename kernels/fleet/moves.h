// This file holds small moves, each of which makes one stop the successor of a near one.
//
// Ruin and recreate cannot turn a long stretch round, swap two routes' ends or move a whole block,
// and schedules with due dates improve by little else.
#pragma once
#include "fleet/roster.h"

class Moves {
  public:
    Moves(Roster& roster, Dice& dice) : roster(roster), fleet(roster.fleet), dice(dice) {}

    // Makes the move if it costs no more than `allowed`, and returns whether it did.
    bool attempt(int tail, int head, double allowed) {
        const int one = roster.route_of[tail], other = roster.route_of[head];
        if (one == Roster::OUT || other == Roster::OUT) return false;
        const int from = roster.place_of[tail], to = roster.place_of[head];
        if (from + 1 < roster.fixed(one) || to < roster.fixed(other)) return false;
        return one == other ? within(one, from, to, allowed)
                            : between(one, from, other, to, allowed);
    }

    // Swaps two neighbouring blocks of any length, so that the stop which came before the head is
    // followed by `next`. Two of the three new legs are then short.
    bool attempt_swap(int tail, int head, int next, double allowed) {
        const int vehicle = roster.route_of[tail];
        if (roster.route_of[next] != vehicle) return false;
        const int from = roster.place_of[tail], to = roster.place_of[head];
        const int cut = roster.place_of[next];
        const auto swap = [&](int first, int second, int stop) {
            return roster.fixed(vehicle) <= first && first < second && second < stop &&
                   rearrange(vehicle, first, stop - 1, {{second, stop - 1}, {first, second - 1}},
                             allowed);
        };
        if (to <= from) return swap(to, cut, from + 1);
        return cut > to ? swap(from + 1, to, cut) : swap(cut, from + 1, to);
    }

    // Makes a stop the first of its route in the same ways.
    bool attempt_first(int head, double allowed) {
        const int vehicle = roster.route_of[head];
        if (vehicle == Roster::OUT || roster.place_of[head] < roster.fixed(vehicle)) return false;
        return within(vehicle, roster.fixed(vehicle) - 1, roster.place_of[head], allowed);
    }

  private:
    static constexpr int LONGEST_BLOCK = 14;

    Roster& roster;
    const Fleet& fleet;
    Dice& dice;
    Nodes trial, other_trial;

    int block_length() { return 1 + dice.below(1 + dice.below(LONGEST_BLOCK)); }

    bool within(int vehicle, int from, int to, double allowed) {
        const int last = roster.routes[vehicle].size() - 2, first = roster.fixed(vehicle);
        const auto put = [&](int low, int high, std::initializer_list<Stretch> stretches) {
            return rearrange(vehicle, low, high, stretches, allowed);
        };
        if (to == from + 1) return false;
        const int kind = dice.below(8), length = block_length();
        if (kind == 0)
            return to > from ? put(from + 1, to, {{to, from + 1}}) : put(to, from, {{from, to}});
        if (kind <= 2 && from >= first) {  // the block that ends at the tail moves before the head
            const int begin = std::max(from - length + 1, to < from ? to + 1 : first);
            return to > from ? put(begin, to - 1, {{from + 1, to - 1}, {begin, from}})
                             : put(to, from, {{begin, from}, {to, begin - 1}});
        }
        const int end = std::min(to + length - 1, to < from ? from - 1 : last);
        if (kind <= 5)  // the block that begins at the head moves after the tail
            return to > from ? put(from + 1, end, {{to, end}, {from + 1, to - 1}})
                             : put(to, from, {{end + 1, from}, {to, end}});
        // It changes places with the block after the tail.
        const int swapped = from + (dice.below(2) ? length : block_length());
        if (to > from && swapped + 1 < to)
            return put(from + 1, end, {{to, end}, {swapped + 1, to - 1}, {from + 1, swapped}});
        if (to < from && swapped <= last)
            return put(to, swapped, {{from + 1, swapped}, {end + 1, from}, {to, end}});
        return false;
    }

    // Puts some stretches in the places from `low` to `high`.
    bool rearrange(int vehicle, int low, int high, std::initializer_list<Stretch> stretches,
                   double allowed) {
        const Route& route = roster.routes[vehicle];
        if (fleet.is_bounded_by_walks && is_plainly_worse(vehicle, low, high, stretches, allowed))
            return false;
        trial = route.nodes;
        int place = low;
        for (const Stretch& stretch : stretches) {
            const int step = stretch.first <= stretch.last ? 1 : -1;
            for (int at = stretch.first; at != stretch.last + step; at += step)
                trial[place++] = route.nodes[at];
        }
        std::optional<Priced> priced;
        if (!fleet.is_priced_by_walks) {
            roster.drop_idle_reloads(trial, vehicle);
            priced = fleet.price(trial, vehicle);
            if (roster.value_of(*priced) - route.value > allowed) return false;
        }
        roster.routes[vehicle].nodes.swap(trial);
        roster.settle(vehicle, fleet.may_reload ? 1 : low, priced);
        return true;
    }

    // Most moves fail at a glance, which takes the same time however long their stretches are.
    bool is_plainly_worse(int vehicle, int low, int high, std::initializer_list<Stretch> stretches,
                          double allowed) const {
        Walk glance = roster.walk_from(vehicle, low - 1), walk = glance;
        for (const Stretch& stretch : stretches) {
            if (stretch.first <= stretch.last) glance.skim(stretch);
            else glance.follow(stretch, allowed);
        }
        if (glance.least_rise(high + 1) > allowed) return true;
        for (const Stretch& stretch : stretches) walk.follow(stretch, allowed);
        return walk.rise(high + 1, allowed) > allowed;
    }

    // The tail gets the head's block, or all the rest of its route, for what followed it.
    bool between(int one, int from, int other, int to, double allowed) {
        const Route &first = roster.routes[one], &second = roster.routes[other];
        const int kind = dice.below(3);
        const int taken_end =
            std::min(kind ? to + block_length() : fleet.nodes * 2, i64(second.size() - 1));
        const int given_end = std::min(
            kind ? from + 1 + (kind - 1) * block_length() : fleet.nodes * 2, i64(first.size() - 1));
        const auto spliced = [](const Nodes& into, int begin, int end, const Nodes& out_of,
                                int from_begin, int from_end, Nodes& made) {
            made.assign(into.begin(), into.begin() + begin);
            made.insert(made.end(), out_of.begin() + from_begin, out_of.begin() + from_end);
            made.insert(made.end(), into.begin() + end, into.end());
        };
        for (int at = to; at < taken_end; at++)
            if (fleet.stops[second.nodes[at]].vehicle >= 0) return false;
        for (int at = from + 1; at < given_end; at++)
            if (fleet.stops[first.nodes[at]].vehicle >= 0) return false;
        spliced(first.nodes, from + 1, given_end, second.nodes, to, taken_end, trial);
        roster.drop_idle_reloads(trial, one);
        const Priced priced = fleet.price(trial, one);
        if (!priced.is_allowed) return false;
        spliced(second.nodes, to, taken_end, first.nodes, from + 1, given_end, other_trial);
        roster.drop_idle_reloads(other_trial, other);
        const Priced other_priced = fleet.price(other_trial, other);
        const double rise =
            roster.value_of(priced) + roster.value_of(other_priced) - first.value - second.value;
        if (rise > allowed) return false;
        roster.routes[one].nodes.swap(trial);
        roster.routes[other].nodes.swap(other_trial);
        roster.settle(one, 1, priced);
        roster.settle(other, 1, other_priced);
        return true;
    }
};
