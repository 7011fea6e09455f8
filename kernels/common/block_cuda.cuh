// This file holds CUDA's half of block.cuh.
#pragma once

typedef u16 Quarter;
typedef u64 Vector;
[[maybe_unused]] constexpr int VECTORS = 1;

DEVICE u64 multiply_high(u64 a, u64 b) { return __umul64hi(a, b); }
DEVICE int lowest_bit(u64 word) { return __ffsll(word) - 1; }
DEVICE int highest_bit(u64 word) { return 63 - __clzll(word); }
DEVICE i64 bits_of(double value) { return __double_as_longlong(value); }
DEVICE double with_bits(i64 bits) { return __longlong_as_double(bits); }
DEVICE double nearest_whole(double value) { return rint(value); }
DEVICE double magnitude(double value) { return fabs(value); }
DEVICE double square_root(double value) { return sqrt(value); }
DEVICE double whole_below(double value) { return floor(value); }
DEVICE void add_atomically(int* total, int amount) { atomicAdd(total, amount); }
DEVICE void add_atomically(u32* total, u32 amount) { atomicAdd(total, amount); }
DEVICE void add_atomically(i64* total, i64 amount) {
    atomicAdd(reinterpret_cast<u64*>(total), u64(amount));
}
template <class T> DEVICE void add_in_block(T* total, T amount) { add_atomically(total, amount); }

struct Warp {
    static constexpr int LANES = 32;
    static constexpr int GROUP = 4;
    static constexpr int GROUPS = LANES / GROUP;
    static constexpr u32 ALL = 0xffffffffu;

    DEVICE int lane() const { return opaque(threadIdx.x) % LANES; }
    DEVICE int index() const { return opaque(threadIdx.x) / LANES; }
    DEVICE int group() const { return lane() / u32(GROUP); }
    DEVICE int in_group() const { return lane() % u32(GROUP); }
    DEVICE bool leads() const { return lane() == 0; }
    DEVICE void sync() const { __syncwarp(); }
    DEVICE Share each(int count) const { return {lane(), count, LANES}; }
    DEVICE bool any(bool vote) const { return __ballot_sync(ALL, vote); }

    DEVICE int sum(int value) const { return sum(u32(value)); }

    DEVICE i64 sum(i64 value) const {
#if __CUDA_ARCH__ >= 800
        // The value is added in three parts, whose sums each fit 32 bits.
        const auto part = [&](int shift) {
            return u64(sum(u32(value >> shift & 0xffffff))) << shift;
        };
        return part(0) + part(24) + part(48);
#else
        return by_shuffles(value, [](i64 a, i64 b) { return a + b; });
#endif
    }

    DEVICE u32 sum(u32 value) const {
#if __CUDA_ARCH__ >= 800
        return __reduce_add_sync(ALL, value);
#else
        return by_shuffles(value, [](u32 a, u32 b) { return a + b; });
#endif
    }

    DEVICE i64 smallest(i64 value) const {
        const int high = least_word(int(value >> 32));
        return i64(u64(high) << 32 | least_word(value >> 32 == high ? u32(value) : ALL));
    }

    DEVICE Choice least(Choice mine) const {
        const i64 key = smallest(mine.key);
        return {key, int(least_word(mine.key == key ? u32(mine.index) : ALL))};
    }

    template <class Key> DEVICE Choice least_of(int count, Key key) const {
        Choice best;
        for (int i : each(count)) best.offer(key(i), i);
        return least(best);
    }

    template <class Test> DEVICE int first_of(int from, int stop, Test test) const {
        for (; from < stop; from += LANES) {
            const u32 passed = __ballot_sync(ALL, from + lane() < stop && test(from + lane()));
            if (passed) return from + __ffs(passed) - 1;
        }
        return stop;
    }

    template <class T> DEVICE void move(T* to, const T* from, int count) const {
        sync();
        for (int done = 0; done < count; done = opaque(done + LANES)) {
            const int i = to < from ? done + lane() : count - 1 - done - lane();
            const bool inside = done + lane() < count;
            const T held = inside ? from[i] : T();
            sync();
            if (inside) to[i] = held;
        }
        sync();
    }

    template <class T> DEVICE int append(T* list, int size, bool keep, T item) const {
        const u32 kept = __ballot_sync(ALL, keep);
        if (keep) list[size + __popc(kept & ~(ALL << lane()))] = item;
        return size + __popc(kept);
    }

  private:
    template <class T> DEVICE static T least_word(T value) {
#if __CUDA_ARCH__ >= 800
        return __reduce_min_sync(ALL, value);
#else
        return by_shuffles(value, [](T a, T b) { return lesser(a, b); });
#endif
    }

    template <class T, class Join> DEVICE static T by_shuffles(T value, Join join) {
        for (int gap = LANES / 2; gap; gap /= 2)
            value = join(value, __shfl_xor_sync(ALL, value, gap));
        return value;
    }
};

constexpr int MOST_WARPS = 16;

extern __shared__ u64 shared_workspace[];
// Collectives alternate between two rows, so that one barrier each is enough.
__shared__ i64 warp_keys[2][MOST_WARPS];
__shared__ int warp_indices[2][MOST_WARPS];
__shared__ u64 stashed[4][19];

class Block {
  public:
    static constexpr int TILE = 4 * Warp::LANES;

    const i64 job;
    Arena arena;

    DEVICE explicit Block(Launch launch) : Block(launch, turn_in_order(launch)) {}

    DEVICE int thread() const { return opaque(threadIdx.x); }
    DEVICE int size() const { return blockDim.x; }
    DEVICE int warps() const { return blockDim.x / Warp::LANES; }
    DEVICE bool leads() const { return thread() == 0; }
    DEVICE void sync() const { __syncthreads(); }
    DEVICE Share each(int count) const { return {thread(), count, size()}; }

    DEVICE i64 sum(i64 value) {
        publish(warp.sum(value), 0);
        return warp.sum(published(warps()));
    }

    DEVICE Choice least(Choice mine) {
        mine = warp.least(mine);
        publish(mine.key, mine.index);
        const int other = warp.lane() < warps() ? warp.lane() : 0;
        return warp.least({warp_keys[row][other], warp_indices[row][other]});
    }

    template <int SLOT, class T> DEVICE T& stash(const T& value) const {
        static_assert(sizeof(T) <= sizeof(stashed[SLOT]), "too large for a slot");
        sync();
        if (leads()) *reinterpret_cast<T*>(stashed[SLOT]) = value;
        sync();
        return *reinterpret_cast<T*>(stashed[SLOT]);
    }

    // A warp takes a tile at a time, whose rows of lanes share the work on their addresses.
    template <class Visit> DEVICE void sweep(int tiles, Visit visit) const {
#pragma unroll 1
        for (u32 tile = threadIdx.x / Warp::LANES; tile < tiles; tile += warps()) {
            const u64 first = tile * TILE + threadIdx.x % Warp::LANES;
#pragma unroll
            for (int i = 0; i < TILE; i += Warp::LANES) visit(first + i);
        }
    }

    template <class Value, class Visit> DEVICE i64 scan(int count, Value value, Visit visit) {
        i64 total = 0;
        for (int base = 0; base < count; base += size()) {
            const int i = base + thread();
            const i64 mine = i < count ? value(i) : 0;
            const i64 through = running_sum(mine);
            const i64 start = place_warp(through, total) + through - mine;
            if (i < count) visit(i, start, mine);
        }
        sync();
        return total;
    }

    template <class Keep> DEVICE int collect(u16* list, int count, Keep keep) {
        i64 total = 0;
        for (int base = 0; base < count; base += size()) {
            const int i = base + thread();
            const bool kept = i < count && keep(i);
            warp.append(list, place_warp(__popc(__ballot_sync(Warp::ALL, kept)), total), kept,
                        u16(i));
        }
        sync();
        return total;
    }

    template <class Weight> DEVICE int index_at_ticket(int count, i64 ticket, Weight weight) {
        Choice hit;
        scan(count, weight, [&](int i, i64 start, i64 width) {
            if (u64(ticket - start) < u64(width)) hit.offer(0, i);
        });
        return least(hit).index;
    }

    // Threads claim their two cells, and each swap that no earlier one contends with goes ahead in
    // that round. `claims` is scratch of `count` words.
    template <class Partner>
    DEVICE void swap_in_turn(Vertex* items, u32* claims, int count, Partner partner) {
        for (int i : each(count)) {
            items[i] = i;
            claims[i] = 0;
        }
        sync();
        u32 claim = size() - thread();
        for (int base = 0; base < count; base += size()) {
            const int i = base + thread();
            bool waiting = i < count;
            const int j = waiting ? partner(i) : 0;
            do {
                claim += size();  // outbids every claim of an earlier round
                if (waiting) {
                    atomicMax(claims + i, claim);
                    atomicMax(claims + j, claim);
                }
                sync();
                if (waiting && claims[i] == claim && claims[j] == claim) {
                    exchange(items[i], items[j]);
                    waiting = false;
                }
            } while (__syncthreads_or(waiting));
        }
    }

    template <class Partner, class Price>
    DEVICE i64 price_swapped(Vertex* items, u32* claims, int count, Partner partner, Price price) {
        swap_in_turn(items, claims, count, partner);
        i64 total = 0;
        for (int i : each(count)) total += price(items[(i ? i : count) - 1], items[i]);
        return sum(total);
    }

    // The cycles are labelled by pointer jumping. A word holds the least index on a stretch of the
    // cycle, then where the stretch ends, and each round doubles it. `scratch` has twice `count`
    // words.
    DEVICE void label_cycles(const u16* next, u16* labels, u32* scratch, int count) {
        u32* now = scratch;
        u32* doubled = scratch + count;
        for (int i : each(count)) now[i] = u32(i) << 16 | next[i];
        for (bool fell = true; __syncthreads_or(fell); exchange(now, doubled)) {
            fell = false;
            for (int i : each(count)) {
                const u32 word = now[i];
                const u32 onward = now[word & 0xffff];
                doubled[i] = (lesser(word, onward) & 0xffff0000) | (onward & 0xffff);
                fell |= onward >> 16 < word >> 16;
            }
        }
        for (int i : each(count)) labels[i] = now[i] >> 16;
        sync();
    }

  protected:
    DEVICE Block(Launch launch, Turn turn) : job(turn.job) {
        arena.next = launch.workspace
                         ? reinterpret_cast<u64>(launch.workspace + turn.place * launch.stride)
                         : reinterpret_cast<u64>(shared_workspace);
        arena.warps = warps();
    }

    DEVICE static Turn turn_in_order(Launch launch) {
        return {launch.first + blockIdx.x, int(blockIdx.x), false};
    }

  private:
    const Warp warp = {};
    int row = 0;

    // Shows the last lane's values of each warp to the whole block.
    DEVICE void publish(i64 key, int index) {
        row ^= 1;
        if (warp.lane() == Warp::LANES - 1) {
            warp_keys[row][warp.index()] = key;
            warp_indices[row][warp.index()] = index;
        }
        sync();
    }

    DEVICE i64 published(int count) const {
        return warp.lane() < count ? warp_keys[row][warp.lane()] : 0;
    }

    DEVICE i64 running_sum(i64 value) const {
        for (int gap = 1; gap < Warp::LANES; gap *= 2) {
            const i64 below = __shfl_up_sync(Warp::ALL, value, gap);
            if (warp.lane() >= gap) value += below;
        }
        return value;
    }

    // Adds every warp's amount to `total`, and returns what that was before this warp's.
    DEVICE i64 place_warp(i64 amount, i64& total) {
        publish(amount, 0);
        const i64 mine = published(warps());
        const i64 through = total + running_sum(mine);
        total = __shfl_sync(Warp::ALL, through, Warp::LANES - 1);
        return __shfl_sync(Warp::ALL, through - mine, warp.index());
    }
};

__shared__ Turn* block_turn;
__shared__ i64 last_cycle;
__shared__ int was_paused;

// A warp issues at most one instruction a cycle, so the clock bounds its work on any input.
struct ResumableBlock : Block {
    DEVICE explicit ResumableBlock(Launch launch)
        : Block(launch, launch.turns ? launch.turns[blockIdx.x] : turn_in_order(launch)) {
        sync();
        if (leads()) {
            block_turn = launch.turns + blockIdx.x;
            was_paused = launch.turns && block_turn->paused;
            last_cycle = launch.turns ? clock64() + launch.cycles : NEVER;
            if (was_paused) block_turn->paused = false;
        }
        sync();
    }

    DEVICE bool resumes() const { return was_paused; }

    DEVICE bool pauses() const {
        if (!__syncthreads_or(clock64() > last_cycle)) return false;
        if (leads()) block_turn->paused = true;
        return true;
    }
};
