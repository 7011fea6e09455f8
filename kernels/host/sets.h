// This file holds union-find.
#pragma once
#include <numeric>
#include <vector>

class DisjointSets {
  public:
    int count;

    explicit DisjointSets(int size) : count(size), leaders(size) {
        std::iota(leaders.begin(), leaders.end(), 0);
    }

    // A set's leader is its lowest member.
    int leader(int member) {
        while (leaders[member] != member) member = leaders[member] = leaders[leaders[member]];
        return member;
    }

    // Returns false if the two were in one set already.
    bool unite(int one, int other) {
        one = leader(one);
        other = leader(other);
        if (one == other) return false;
        if (one < other) leaders[other] = one;
        else leaders[one] = other;
        count--;
        return true;
    }

  private:
    std::vector<int> leaders;
};
