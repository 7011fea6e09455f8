// Holds a tour against a day's limits: prizes, a budget of cost or of time, lateness, waits, load.
//
// A budget may be exceeded for a penalty, and prizes are bought at a price, so that the annealing
// can cross to another set of stops. The capacity is never exceeded. Moves are priced by estimates,
// and whatever is kept is then measured exactly.
#pragma once
#include "constrained/tour.cuh"

// These prices are in the units of the costs.
struct DayPrices {
    double overlong_way, overlong_day;  // for each unit of length, and each tick
    double stretch;                     // of the budgets, before that is paid
    double wait_share;  // of a wait's full price. With less, shorter arcs pay even where they end
                        // in one.
    double late_share;  // of the price of lateness
};
SHARE(DayPrices);

struct Day {
    DayLimits limits;
    DayPrices prices;
    const i64* prize_values;  // what a visit to each vertex is taken to earn
    const Duty* duties;
    const Carry* carries;
    const void* lengths;  // of the arcs, for `longest_way`; or null
    i64 forbidden;

    DEVICE bool is_laden() const { return limits.capacity != NEVER; }
    DEVICE i64 prize_value(int vertex) const { return prize_values[vertex]; }

    DEVICE bool exceeds_a_budget(const Tour& tour) const {
        const Standing& now = tour.standing();
        return excess_penalty(now.length, now.finish - now.departure);
    }

    // Collective. Chooses when to leave, and brings the standing up to date. False if it is
    // overloaded.
    DEVICE bool measure(const Tour& tour, const Model& model) const {
        if (limits.may_leave_late) leave_at(tour, model, best_departure(tour, model));
        const Vertex* at = tour.at();
        i64 lost = warp().leads() ? limits.all_prizes : 0;
        i64 earned = 0;
        i64 paid = 0;
        i64 waits = 0;
        for (int i : warp().each(limits.all_prizes ? tour.size() : 0)) {
            lost -= duties[at[i]].prize;
            earned += prize_value(at[i]);
        }
        const bool fits = survey(tour, model);
        Standing& now = tour.standing();
        if (limits.pays_lateness) {
            for (int i : warp().each(tour.size()))
                paid += duties[at[i]].lateness_cost(i ? tour.begin()[at[i]] : now.finish);
        }
        if (limits.wait_price) {
            waits =
                now.finish - (limits.seeks_duration ? tour.begin()[0] : model.stops[0].earliest);
            waits -= along(tour, [&](int tail, int head) { return time(model, tail, head); });
        }
        lost = warp().sum(lost);
        earned = warp().sum(earned);
        paid = warp().sum(paid);
        waits *= limits.wait_price;
        alone(warp(), [&] {
            now.departure = model.times ? tour.begin()[0] : 0;
            const i64 penalty = excess_penalty(now.length, now.finish - now.departure);
            now.surcharge = late_cost(paid) + penalty + i64(waits * prices.wait_share) - earned;
            const bool is_over =
                now.length > limits.longest_way || now.finish - now.departure > limits.longest_day;
            now.unpaid = is_over ? forbidden + lesser(penalty, forbidden / 2)
                                 : paid + waits + lost * limits.prize_step;
        });
        return fits;
    }

    // Collective. Updates what `detour` goes by. False if it is overloaded.
    DEVICE bool survey(const Tour& tour, const Model& model) const {
        if (lengths) {
            const i64 total =
                along(tour, [&](int tail, int head) { return length(model, tail, head); });
            alone(warp(), [&] { tour.standing().length = total; });
        }
        return follow(tour, model);
    }

    // Collective. Does the same, more quickly, after one insertion.
    DEVICE bool note_insertion(const Tour& tour, const Model& model, int slot) const {
        const Vertex* at = tour.at() + slot;
        if (lengths)
            alone(warp(), [&] { tour.standing().length += longer(model, at[-1], *at, at[1]); });
        return follow(tour, model);
    }

    // Collective.
    DEVICE void leave_at(const Tour& tour, const Model& model, i64 departure) const {
        alone(warp(), [&] {
            const Vertex* at = tour.at();
            i64 time = tour.begin()[0] = model.next_open(0, departure);
            for (int i = 1; i < tour.size(); i++)
                time = tour.begin()[at[i]] = model.reach(time, at[i - 1], at[i]);
        });
    }

    // Returns what putting the vertex in a slot adds to the score, given what it adds to the arcs
    // and that the windows allow it. Anything above `to_beat` may be understated, but stays above
    // it.
    DEVICE i64 detour(const Tour& tour, const Model& model, int vertex, int slot, i64 added,
                      i64 to_beat) const {
        constexpr int LOOKAHEAD = 48;
        const Standing& now = tour.standing();
        const int tail = tour.at()[slot - 1];
        const int head = tour.at()[slot];
        const i64 duration = now.finish - now.departure;
        const i64 before = excess_penalty(now.length, duration);
        const i64 way =
            now.length + (lengths ? greater<i64>(longer(model, tail, vertex, head), 0) : 0);
        if (limits.wait_price) {
            added -= wait_cost(time(model, tail, vertex) + time(model, vertex, head) -
                               time(model, tail, head));
        }
        const i64 at_least = added + excess_penalty(way, duration) - before;
        if (at_least > to_beat || !minds_time()) return at_least;
        const i64 most = lesser((double(to_beat) - at_least) / prices.late_share, NEVER / 2.0);
        const Delay delay =
            retimed(tour, model, slot, slot, 1, [&](int) { return vertex; }, LOOKAHEAD, most);
        const i64 later = greater<i64>(delay.finish, 0);
        return added + late_cost(greater<i64>(delay.paid, 0)) + wait_cost(later) +
               excess_penalty(way, duration + later) - before;
    }

    // Collective. Narrows first … last to the slots in which the vertex's loads have room.
    DEVICE void fit_loads(const Tour& tour, int vertex, int& first, int& last) const {
        const Duty& duty = duties[vertex];
        const i64* loads = tour.loads();
        const auto need = [&](i64 amount, bool ahead, int other) {
            // Ahead, it is on board up to the other position, and otherwise from it.
            const int from = ahead ? 0 : other;
            const int count = (ahead ? other : tour.size()) + 1 - from;
            const i64 most = limits.capacity - amount;
            int lowest = tour.size() + 1;
            int highest = -1;
            for (int i : warp().each(amount ? count : 0)) {
                const bool is_full = loads[from + i] > most;
                lowest = lesser(lowest, is_full ? from + i : lowest);
                highest = is_full ? from + i : highest;
            }
            if (ahead) first = greater<int>(first, 1 - warp().smallest(-highest));
            else last = lesser<int>(last, warp().smallest(lowest) - 1);
        };
        need(duty.delivery, false, 0);
        need(duty.pickup, true, tour.size());
        for (int i = duty.first_carry; i < duty.last_carry; i = opaque(i + 1)) {
            const int other = tour.position()[carries[i].other];
            const i64 amount = carries[i].amount;
            if (other == Tour::ABSENT) continue;
            if (amount > 0) need(amount, true, other);
            else need(-amount, false, other + 1);
        }
    }

    // Returns what the vertex takes on for others, whether or not they are in the tour.
    DEVICE i64 most_carried(int vertex) const {
        i64 total = 0;
        for (int i = duties[vertex].first_carry; i < duties[vertex].last_carry; i = opaque(i + 1))
            total += carries[i].amount;
        return total;
    }

    // Collective. Returns what the score gains if positions from … stop - 1 get vertex_at(0), and
    // so on, given what that adds to the arcs. NEVER if the windows or the capacity do not allow
    // it.
    template <class At>
    DEVICE i64 rearranged(const Tour& tour, const Model& model, int from, int stop, At vertex_at,
                          i64 added) const {
        const Standing& now = tour.standing();
        const int count = stop - from;
        i64 load = is_laden() ? tour.loads()[from] : 0;
        for (int i = 0; is_laden() && i < count; i = opaque(i + 1)) {
            if ((load += taken_on(tour, vertex_at(i))) > limits.capacity) return NEVER;
        }
        Delay delay = {};
        if (model.times) delay = retimed(tour, model, from, stop, count, vertex_at, model.n, NEVER);
        if (delay.paid == NEVER) return NEVER;
        const auto change = [&](auto of) {
            const Vertex* at = tour.at() + from;
            i64 total = 0;
            for (int i : warp().each(count + 1)) {
                total += of(i ? vertex_at(i - 1) : at[-1], i < count ? vertex_at(i) : at[count]);
                total -= of(at[i - 1], at[i]);
            }
            return warp().sum(total);
        };
        i64 way = now.length;
        if (lengths) way += change([&](int tail, int head) { return length(model, tail, head); });
        if (limits.wait_price)
            added +=
                wait_cost(delay.finish - change([&](int a, int b) { return time(model, a, b); }));
        const i64 duration = now.finish - now.departure;
        return added + late_cost(delay.paid) + excess_penalty(way, duration + delay.finish) -
               excess_penalty(now.length, duration);
    }

  private:
    // Returns what a change adds to the price of lateness, or NEVER; and how much later the tour
    // ends.
    struct Delay {
        i64 paid, finish;
    };

    DEVICE static Warp warp() { return {}; }
    DEVICE static i64 time(const Model& model, int tail, int head) {
        return model.times[tail * model.n + head];
    }
    DEVICE i64 length(const Model& model, int tail, int head) const {
        return Costs{lengths, model.n, limits.wide_lengths != 0}(tail, head);
    }
    DEVICE i64 longer(const Model& model, int tail, int vertex, int head) const {
        return length(model, tail, vertex) + length(model, vertex, head) -
               length(model, tail, head);
    }
    DEVICE bool minds_time() const {
        return limits.pays_lateness || limits.wait_price || limits.may_leave_late;
    }
    DEVICE i64 late_cost(i64 paid) const { return paid * prices.late_share; }
    DEVICE i64 wait_cost(i64 ticks) const { return ticks * limits.wait_price * prices.wait_share; }

    DEVICE i64 excess_penalty(i64 way, i64 duration) const {
        const double far = way - limits.longest_way * prices.stretch;
        const double late = duration - limits.longest_day * prices.stretch;
        if (far <= 0 && late <= 0) return 0;
        const double price =
            greater(far, 0.0) * prices.overlong_way + greater(late, 0.0) * prices.overlong_day;
        return 1 + i64(lesser(price, 2.0 * forbidden));
    }

    // Collective. Returns the sum over the tour's arcs.
    template <class Of> DEVICE static i64 along(const Tour& tour, Of of) {
        const Vertex* at = tour.at();
        i64 total = 0;
        for (int i : warp().each(tour.size())) total += of(at[i], at[i + 1]);
        return warp().sum(total);
    }

    DEVICE i64 taken_on(const Tour& tour, int vertex) const {
        const Duty& duty = duties[vertex];
        i64 total = duty.pickup - duty.delivery;
        for (int i = duty.first_carry; i < duty.last_carry; i = opaque(i + 1))
            total += tour.position()[carries[i].other] == Tour::ABSENT ? 0 : carries[i].amount;
        return total;
    }

    // Collective. Works out the finish and the loads. False if it is overloaded.
    DEVICE bool follow(const Tour& tour, const Model& model) const {
        const Vertex* at = tour.at();
        const int size = tour.size();
        if (model.times) {
            const int last = at[size - 1];
            alone(warp(),
                  [&] { tour.standing().finish = tour.begin()[last] + time(model, last, 0); });
        }
        if (!is_laden()) return true;
        i64* loads = tour.loads();
        i64 deliveries = 0;
        for (int i : warp().each(size)) {
            deliveries += duties[at[i]].delivery;
            loads[i + 1] = taken_on(tour, at[i]);
        }
        deliveries = warp().sum(deliveries);
        i64 peak = 0;
        alone(warp(), [&] {
            i64 load = peak = loads[0] = deliveries;
            for (int i = 1; i <= size; i++) peak = greater(peak, loads[i] = load += loads[i]);
        });
        return !warp().any(peak > limits.capacity);
    }

    // Positions from … stop - 1 give way to `count` vertices. It walks on until a wait absorbs the
    // change, for at most `steps` stops, or until lateness has added more than `most`.
    template <class At>
    DEVICE Delay retimed(const Tour& tour, const Model& model, int from, int stop, int count,
                         At vertex_at, int steps, i64 most) const {
        const Vertex* at = tour.at();
        const auto lateness_added = [&](int vertex, i64 time, bool is_new) {
            if (!limits.pays_lateness) return i64();
            const Duty& duty = duties[vertex];
            return duty.lateness_cost(time) -
                   (is_new ? 0 : duty.lateness_cost(tour.begin()[vertex]));
        };
        int tail = at[from - 1];
        i64 now = tour.begin()[tail];
        i64 paid = 0;
        for (int i = 0; i < count; i = opaque(i + 1)) {
            const int head = vertex_at(i);
            now = model.reach(now, tail, head);
            tail = head;
            if (now > model.stops[head].latest) return {NEVER, 0};
            paid += lateness_added(head, now, from == stop);
        }
        if (model.reach(now, tail, at[stop]) > tour.deadline()[at[stop]]) return {NEVER, 0};
        if (!minds_time()) return {};
        for (int i = stop; i < tour.size(); i = opaque(i + 1)) {
            now = model.reach(now, tail, at[i]);
            tail = at[i];
            const i64 delay = now - tour.begin()[tail];
            paid += lateness_added(tail, now, false);
            if (!delay || !--steps || (delay > 0 && paid > most)) return {paid, delay};
        }
        const i64 finish = now + time(model, tail, 0);
        const i64 before = tour.standing().finish;
        return {paid + duties[0].lateness_cost(finish) - duties[0].lateness_cost(before),
                finish - before};
    }

    // Leaving as late as the same finish allows is best, until a later window comes into play.
    DEVICE i64 best_departure(const Tour& tour, const Model& model) const {
        const Vertex* at = tour.at();
        const int size = tour.size();
        i64 best = model.stops[0].earliest;
        i64 shortest = NEVER;
        for (i64 departure = best; departure <= model.stops[0].latest; departure++) {
            i64 now = departure = model.next_open(0, departure);
            i64 busy = 0;
            for (int i = 1; i < size; i = opaque(i + 1)) {
                now = model.reach(now, at[i - 1], at[i]);
                if (now > tour.deadline()[at[i]]) return best;
            }
            const i64 finish = now += time(model, at[size - 1], 0);
            if (finish > model.stops[0].latest) return best;
            for (int i = size - 1; i >= 0; i = opaque(i - 1)) {
                busy += time(model, at[i], at[i + 1]);
                now = model.last_open(at[i], now - time(model, at[i], at[i + 1]));
            }
            const i64 duration = finish - (departure = now);
            if (duration < shortest) {
                shortest = duration;
                best = departure;
            }
            const bool will_do = !limits.seeks_duration && duration <= limits.longest_day;
            if (will_do || duration == busy || !model.gaps) break;
        }
        return best;
    }
};
