// This file holds ruin and recreate by SISR (slack induction by string removals; Christiaens and
// Vanden Berghe, 2020): takes a few strings out of a tour near some stop, and puts their groups
// back where they cost least. That also chooses which stops are visited. Each lane tries a slot.
#pragma once
#include "constrained/run.cuh"

constexpr int MOST_STRINGS = 4;
constexpr int LONGEST_STRING = 12;
// A group is tried with each of its members, so in fewer slots.
constexpr int SLOTS_FOR_A_MEMBER = 8;
// So is one of a pair, whose slots are sought up to three times.
constexpr int SLOTS_FOR_A_MATE = 20;
// Up to here all of a stop's slots are tried, and beyond it those beside its neighbours.
constexpr int FEW_SLOTS = 80;

// This names what each of a SISR move's random numbers is for. Those of a loop add its index.
enum Purpose : u32 {
    TURN,
    SEED,
    TO_MISSING,
    STRINGS,
    LONGEST,
    SHUFFLED,
    FORCING,
    LENIENT,
    LEVEL,
    REFINING,
    WITH_MATES,
    DEPARTURE,
    SHORTCUT,
    SHORTCUT_RANK,
    FORCED_COUNT,
    PASSED = 1 << 16,
    LENGTH = 2 << 16,
    OFFSET = 3 << 16,
    PICK = 4 << 16,
    FORCED = 5 << 16,
    BLINK = 6 << 16
};

// A refining SISR move takes out shorter strings of groups, and then chooses their members anew. It
// is accepted more often but strays less, which pays on long tours.
DEVICE bool is_refining(const Run& run) {
    constexpr int MANY_GROUPS = 100;
    constexpr int ONE_IN = 8;
    return run.tour().size() > MANY_GROUPS || !run.below(ONE_IN, REFINING);
}

DEVICE bool takes_mates(const Run& run) { return run.model.has_pairs && run.below(2, WITH_MATES); }

// Collective. Pools the required groups that the tour lacks. Returns a vertex to work around.
DEVICE int pool_missing(Run& run) {
    const Warp warp;
    const auto is_missing = [&](int vertex) {
        const Stop& stop = run.model.stops[vertex];
        return stop.group == vertex && !run.tour().has_group(vertex) && stop.skip >= run.forbidden;
    };
    const int tried = run.tour().cost() >= run.forbidden ? run.model.n : 0;
    const int missing = collect(warp, run.arrays.pool, 0, 0, tried, is_missing);
    alone(warp, [&] {
        run.pooled = missing;
        run.credit -= 2 * tried;
    });
    if (missing && run.below(4, TO_MISSING)) return run.arrays.pool[run.below(missing, SEED)];
    return run.model.stops[run.below(run.model.n, SEED)].group;
}

// Collective.
DEVICE void take_out(Run& run, int from, int length) {
    const Tour tour = run.tour();
    Warp().move(run.arrays.pool + run.pooled, tour.at() + from, length);
    alone(Warp(), [&] {
        run.pooled += length;
        run.credit -= run.rewriting(0) + tour.size() - from;
    });
    tour.remove(from, length);
}

// Collective. Gives up a whole excursion, between a vertex and one of its neighbours, if its
// prizes are worth little more than it costs. No string is long enough for that.
DEVICE bool cut_short(Run& run, int seed) {
    const Tour tour = run.tour();
    const int one = tour.group_position(seed);
    const int other =
        tour.group_position(run.neighbour(seed, run.below(NEIGHBOURS, SHORTCUT_RANK)));
    const int from = lesser(one, other) + 1;
    const int length = greater(one, other) - from;
    if (!from || length < 2 || run.model.has_pairs) return false;
    run.charge(2 * length);
    i64 lost = 0;
    i64 saved = Warp().leads() ? tour.arc(from - 1, from) - tour.arc(from - 1, from + length) : 0;
    for (int i : Warp().each(length)) {
        const int vertex = tour.at()[from + i];
        lost += lesser(run.model.stops[vertex].skip + run.day()->prize_value(vertex), NEVER >> 16);
        saved += tour.arc(from + i, from + i + 1);
    }
    if (Warp().sum(lost) / 4 > Warp().sum(saved)) return false;
    run.charge(run.rewriting(tour.size()));
    tour.remove(from, length);
    return true;
}

// Collective. Pools the stops that it takes out, and optional ones nearby that are not visited.
DEVICE void ruin(Run& run) {
    const Warp warp;
    const Tour tour = run.tour();
    const int seed = pool_missing(run);
    if (run.day() && run.day()->limits.all_prizes && !run.below(8, SHORTCUT) &&
        cut_short(run, seed))
        return;
    int strings = 1 + run.below(MOST_STRINGS, STRINGS);
    for (int rank = 0; rank <= NEIGHBOURS && strings; rank = opaque(rank + 1)) {
        const int group = rank ? run.neighbour(seed, rank - 1) : seed;
        const int at = tour.group_position(group);
        if (at == Tour::ABSENT && run.model.stops[group].skip < run.forbidden)
            alone(warp, [&] { run.arrays.pool[run.pooled++] = group; });
        if (at <= 0 || (rank && !run.below(4, PASSED + rank))) continue;
        const bool is_short = run.model.stops[seed].members > 1 && is_refining(run);
        const int most = LONGEST_STRING >> (is_short ? 1 : 0) >> (takes_mates(run) ? 1 : 0);
        const int longest = lesser(1 + run.below(most, LONGEST), tour.size() - 1);
        const int length = 1 + run.below(longest, LENGTH + rank);
        const int from =
            greater(1, lesser(at - run.below(length, OFFSET + rank), tour.size() - length));
        take_out(run, from, length);
        strings--;
    }
}

// Collective. A stop that must be visited may stay behind, and then its mate moves alone.
DEVICE void take_out_mates(Run& run) {
    const bool all_go = (run.day() && run.day()->is_laden()) || takes_mates(run);
    for (int i = 0; i < run.pooled; i = opaque(i + 1)) {
        const int mate = run.model.stops[run.arrays.pool[i]].mate;
        const int at = run.tour().position()[mate];
        const Stop& stop = run.model.stops[mate];
        if (at > 0 && mate != run.arrays.pool[i] && (all_go || !stop.is_pinned))
            take_out(run, at, 1);
    }
}

// Collective, but each lane keeps its own best. A few slots are overlooked, for variety.
template <bool HAS_DAY>
FLAT DEVICE void offer_slots_for(Run& run, int vertex, bool looks_far, Choice& best, int lowest,
                                 int highest) {
    constexpr int WORK_PER_SLOT = 5;
    constexpr int BLINKS = 32;
    constexpr int SLOTS_AROUND = 6;
    const Warp warp;
    const Tour tour = run.tour();
    const Day* day = HAS_DAY ? run.day() : nullptr;
    const int slots = tour.slots_for(vertex);
    int first = greater(slots & 0xffff, lowest);
    int last = lesser(slots >> 16, highest);
    if (day && day->is_laden()) {
        day->fit_loads(tour, vertex, first, last);
        run.charge(tour.size());
    }
    const int count = last + 1 - first;
    const int overlooked = count > 2 ? run.below(BLINKS, BLINK + vertex) : -1;
    const auto offer = [&](int slot) {
        i64 price = tour.detour(vertex, slot) - (day ? day->prize_value(vertex) : 0);
        if (price > best.key && !(day && day->limits.wait_price)) return;
        if (slot % BLINKS == overlooked || !tour.has_room(vertex, slot)) return;
        if (day) {
            if (day->is_laden() &&
                tour.loads()[slot] + day->most_carried(vertex) > day->limits.capacity)
                return;
            price = day->detour(tour, run.model, vertex, slot, price, best.key);
        }
        best.offer(price, vertex << 16 | slot);
    };
    run.charge(40 + (run.model.order ? run.model.n / 8 : 0));
    const int work = WORK_PER_SLOT * (day && run.model.times ? 4 : 1);
    if (day && day->limits.pays_lateness && day->duties[vertex].late_price) {
        // The search begins where the vertex would be about on time. Those beside its neighbours
        // are tried as well.
        const auto after = [&](i64 time) {
            return Tour::bisect(first, last,
                                [&](int i) { return tour.begin()[tour.at()[i]] > time; });
        };
        const int from = greater(first, after(run.model.stops[vertex].earliest) - SLOTS_AROUND);
        const int timely = lesser(last, after(day->duties[vertex].due) + SLOTS_AROUND) + 1 - from;
        for (int i : warp.each(lesser(timely, +FEW_SLOTS))) offer(from + i);
        run.charge(work * greater(lesser(timely, +FEW_SLOTS), 0));
    }
    if (count > FEW_SLOTS) {
        const Stop& stop = run.model.stops[vertex];
        const int sides = stop.members > 1              ? SLOTS_FOR_A_MEMBER
                          : stop.mate != vertex && !day ? SLOTS_FOR_A_MATE
                                                        : 2 * NEIGHBOURS;
        for (int side : warp.each(sides)) {
            const int group = run.neighbour(vertex, side / 2);
            const int slot = side % 2 ? tour.group_position(group) + 1 : tour.slot_before(group);
            if (u32(slot - first) < u32(count)) offer(slot);
        }
        run.charge(work * sides);
        if (!looks_far || warp.any(best.key < run.forbidden / 2)) return;
    }
    for (int i : warp.each(count)) offer(first + i);
    run.charge(work * greater(count, 0));
}

// Collective. Tours with no day get a loop of their own, which is a tenth quicker.
DEVICE void offer_slots(Run& run, int vertex, bool looks_far, Choice& best, int lowest,
                        int highest) {
    if (run.day()) offer_slots_for<true>(run, vertex, looks_far, best, lowest, highest);
    else offer_slots_for<false>(run, vertex, looks_far, best, lowest, highest);
}

// Collective. Puts in a vertex of the group and then its mates, unless together they do not pay.
FLAT DEVICE void put_back(Run& run, int group, bool is_forced) {
    const Warp warp;
    const Tour tour = run.tour();
    i64 balance = 0;
    int first = -1;
    for (int next = group, members = run.model.stops[group].members; next != first; members = 1) {
        Choice best;
        // Most prizes that are left lie far from the tour, and would not pay.
        const Stop& wanted = run.model.stops[next];
        const bool looks_far = !run.day() || is_forced || wanted.mate != next ||
                               wanted.skip >= run.forbidden ||
                               run.day()->prize_value(next) >= run.day()->limits.prize_step;
        if (!looks_far) best.key = wanted.skip;
        for (int member = 0; member < members && !tour.has_group(run.model.stops[next].group);
             member = opaque(member + 1))
            offer_slots(run, next + member, looks_far, best, 0, run.model.n);
        best = warp.least(best);
        const int vertex = best.index >> 16;
        const int slot = best.index & 0xffff;
        const Stop& stop = run.model.stops[vertex];
        const bool is_last = stop.is_pinned || stop.mate == (first < 0 ? vertex : first);
        bool is_wanted = best.index;
        if (is_wanted) {
            balance += best.key - stop.skip;
            is_wanted = !is_last || balance < 0 || is_forced;
        }
        if (is_wanted) {
            run.charge(2 * run.rewriting(0) + tour.size() - slot);
            tour.insert(vertex, slot);
            first = first < 0 ? vertex : first;
            next = stop.mate;
            if (run.day() && run.day()->is_laden()) run.charge(2 * run.surveying());
            is_wanted = !run.day() || run.day()->note_insertion(tour, run.model, slot);
        }
        if (is_wanted && stop.is_pinned) return;
        if (is_wanted) continue;
        if (first < 0) return;
        for (int placed = first; tour.position()[placed] > 0;) {
            run.charge(run.rewriting(tour.size()));
            tour.remove(tour.position()[placed], 1);
            placed = run.model.stops[placed].is_pinned ? placed : run.model.stops[placed].mate;
        }
        if (run.day()) run.day()->survey(tour, run.model);
        return;
    }
}

// Collective. Where the best slots of a pair are in the wrong order, the one that goes back first
// keeps its own. Returns the one for which that is cheaper in all (after Pacheco et al., 2022).
DEVICE int first_to_return(Run& run, int vertex) {
    const Stop& stop = run.model.stops[vertex];
    if (!stop.is_pinned || stop.mate == vertex || run.tour().has_group(stop.mate)) return vertex;
    const bool leads = run.model.order[vertex * run.model.n + stop.mate] == LATER;
    // Each goes in alone, then the earlier one ahead of the later's slot, then the later behind the
    // other's.
    i64 advantage = 0;
    int slots = 0;
    for (int i = 0; i < 4; i = opaque(i + 1)) {
        const int early = slots & 0xffff;
        const int late = slots >> 16;
        if (i == 2 && early <= late) return vertex;
        Choice best;
        offer_slots(run, i % 2 == leads ? stop.mate : vertex, true, best, i == 3 ? early : 0,
                    i == 2 ? late : run.model.n);
        best = Warp().least(best);
        advantage += (i == 1 || i == 2 ? best.key : -best.key) / 4;
        if (i < 2) slots |= (best.index & 0xffff) << 16 * i;
    }
    return (advantage >= 0) == leads ? vertex : stop.mate;
}

// Collective. The groups go back in a random order, or in the pool's, which keeps strings together.
DEVICE void recreate(Run& run) {
    constexpr int MOST_FORCED_PRIZES = 8;
    for (int i = 0; i < run.pooled; i = opaque(i + 1)) {
        const int other = run.below(4, SHUFFLED) ? i + run.below(run.pooled - i, PICK + i) : i;
        alone(Warp(), [&] { exchange(run.arrays.pool[i], run.arrays.pool[other]); });
        const int group = run.model.stops[run.arrays.pool[i]].group;
        if (run.tour().has_group(group)) continue;
        // Stops that are not worth a detour alone may be worth one together.
        const bool is_forced = run.below(2, FORCING) && run.below(4, FORCED + i) &&
                               (!run.day() || i < run.below(MOST_FORCED_PRIZES, FORCED_COUNT));
        int next = run.model.has_pairs ? first_to_return(run, group) : group;
        for (bool is_last = false; !is_last; next = group) {
            is_last = next == group;
            put_back(run, next, is_forced);
        }
    }
}

// Collective. A tour that leaves as late as it can has no room early on.
DEVICE void leave_sooner(Run& run) {
    const Standing& now = run.tour().standing();
    const int halvings = run.below(8, DEPARTURE);
    const i64 sooner = halvings ? (now.finish - now.departure) >> halvings : NEVER / 4;
    run.day()->leave_at(run.tour(), run.model, now.departure - sooner);
}

// Collective. A member was chosen for neighbours that may have changed since, and so were theirs.
DEVICE void choose_members_anew(Run& run) {
    constexpr int WORK = 25;
    const Tour tour = run.tour();
    for (int i = 0; i < 3 * run.pooled; i = opaque(i + 1)) {
        const Stop& stop = run.model.stops[run.arrays.pool[i / 3]];
        if (stop.members == 1) continue;
        const int place = tour.group_position(stop.group) + i % 3 - 1;
        if (place < 1 || place >= tour.size()) continue;
        tour.choose_member(place);
        run.charge(WORK);
    }
}

// Collective.
DEVICE void try_sisr(Run& run) {
    const Tour tour = run.tour();
    if (!run.model.anchored && tour.size() > 1 &&
        !run.below(8, TURN))  // position 0 is never taken out
        tour.swap(0, 1 + run.below(tour.size() - 1, PICK - 1), tour.size(), 0, run.arrays.pool);
    run.save();
    ruin(run);
    if (run.model.has_pairs) take_out_mates(run);
    if (run.day()) {
        if (run.day()->limits.may_leave_late) leave_sooner(run);
        run.day()->survey(tour, run.model);
    }
    recreate(run);
    if (!run.model.times && !run.model.order && is_refining(run)) choose_members_anew(run);
    if (!run.measure()) return run.restore();
    // While a stop or an arc is lacking, a tour that lacks no more will often do.
    const i64 before = run.saved().score();
    const i64 after = tour.score();
    const bool accepted = run.saved().cost() >= run.forbidden && run.below(2, LENIENT)
                              ? after - before < run.forbidden / 2
                              : after - before <= run.allowances[run.below(LEVELS, LEVEL)];
    if (!accepted || tour.is_late()) return run.restore();
    run.keep_if_best();
    if (!run.day()) return;
    alone(Warp(), [&] {
        run.record->kept++;
        if (run.day()->exceeds_a_budget(tour)) run.record->exceeding++;
    });
}
