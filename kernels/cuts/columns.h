// This file holds the columns of a tour's LP. A column is an arc, or an edge if the LP is
// undirected. A loop is a column too, and stands for a vertex that the tour leaves out.
#pragma once
#include <numeric>
#include <vector>

#include "common/block.cuh"

using Vertices = std::vector<int>;

struct Column {
    Vertex tail, head;
};

// This lists some of the columns by their ends. A column's place is its index among those.
class ColumnSet {
  public:
    struct Link {
        int other_end, place;
    };

    struct Links {
        const Link *first, *stop;

        const Link* begin() const { return first; }
        const Link* end() const { return stop; }
    };

    int n;
    std::vector<int> columns;

    ColumnSet(int n, const std::vector<Column>& all, std::vector<int> chosen)
        : n(n), columns(std::move(chosen)), starts(2 * n + 2), links(2 * columns.size()) {
        for (const int column : columns) {
            starts[2 + all[column].tail]++;
            starts[2 + n + all[column].head]++;
        }
        std::partial_sum(starts.begin(), starts.end(), starts.begin());
        for (int place = 0; place < size(); place++) {
            const Column& column = all[columns[place]];
            links[starts[1 + column.tail]++] = {column.head, place};
            links[starts[1 + n + column.head]++] = {column.tail, place};
        }
    }

    int size() const { return columns.size(); }
    Links leaving(int vertex) const { return list(vertex); }
    Links entering(int vertex) const { return list(n + vertex); }

  private:
    std::vector<int> starts;
    std::vector<Link> links;

    Links list(int index) const {
        return {links.data() + starts[index], links.data() + starts[index + 1]};
    }
};

// This is a solution of the LP, on the columns that it uses.
struct Support : ColumnSet {
    std::vector<double> values;  // by place
    std::vector<double> served;  // by vertex: 1, less its loop

    Support(ColumnSet used, std::vector<double> values)
        : ColumnSet(std::move(used)), values(std::move(values)), served(n, 1) {
        for (int vertex = 0; vertex < n; vertex++) {
            for (const auto [head, place] : leaving(vertex))
                if (head == vertex) served[vertex] -= this->values[place];
        }
    }
};
