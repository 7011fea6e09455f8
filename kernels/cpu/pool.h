// Runs a launch's blocks on several cores. The calling thread is one of the workers.
#pragma once
#include <atomic>
#include <chrono>
#include <condition_variable>
#include <functional>
#include <mutex>
#include <system_error>
#include <thread>
#include <vector>

class Pool {
  public:
    using Work = std::function<void(int worker)>;

    ~Pool() {
        publish(CLOSING);
        for (std::thread& helper : helpers) helper.join();
    }

    // Calls `work` on up to `threads` workers at once. It must share out its own jobs, and
    // return only when none is left to start: a helper that wakes too late is not waited for.
    void run(int threads, const Work& work) {
        if (threads == 1) return work(0);
        hire(threads - 1);
        current = &work;
        wanted = threads;
        open = true;
        publish(round + 1);
        work(0);
        open = false;
        while (busy) std::this_thread::yield();
    }

  private:
    static constexpr long long CLOSING = -1;
    // Generations follow each other faster than a sleeping thread wakes.
    static constexpr std::chrono::microseconds SPIN{300};

    std::vector<std::thread> helpers;
    std::mutex mutex;
    std::condition_variable changed;
    std::atomic<long long> round{0};
    std::atomic<int> busy{0};
    std::atomic<bool> open{false};
    const Work* current = nullptr;
    int wanted = 0;

    void hire(int count) {
        try {
            while (int(helpers.size()) < count)
                helpers.emplace_back(&Pool::help, this, helpers.size() + 1);
        } catch (const std::system_error&) {
            // The system has no more threads to give; those we have do the same work.
        }
    }

    void publish(long long next) {
        const std::lock_guard<std::mutex> lock(mutex);
        round = next;
        changed.notify_all();
    }

    long long next_round(long long seen) {
        const auto give_up = std::chrono::steady_clock::now() + SPIN;
        while (round == seen && std::chrono::steady_clock::now() < give_up)
            std::this_thread::yield();
        if (round == seen) {
            std::unique_lock<std::mutex> lock(mutex);
            changed.wait(lock, [&] { return round != seen; });
        }
        return round;
    }

    void help(int worker) {
        for (long long seen = 0; (seen = next_round(seen)) != CLOSING;) {
            busy++;
            if (open && worker < wanted) (*current)(worker);
            busy--;
        }
    }
};
