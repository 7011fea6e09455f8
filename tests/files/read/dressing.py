"""Writes a matrix as people might, with a random choice of their habits."""

import csv
import io
import json

import numpy as np

WORDS = ["Depot", "Old Mill", "Café", "Quay, East", "Yard 7", "Clinic", "Žatec", "Hall", "Farm"]


class Dressed:
    """`content` holds `costs` between `names`."""

    def __init__(self, seed):
        self.rng = rng = np.random.default_rng(seed)
        self.habits = []
        n = int(rng.integers(5, 10))
        self.costs = rng.integers(2, 990, (n, n)) / (10 if self.has("decimals") else 1)
        np.fill_diagonal(self.costs, 0)
        self.names = rng.permutation(WORDS)[:n].tolist()
        if self.has("postcodes", 0.15):
            self.names = [str(code) for code in 10_000 + 37 * rng.permutation(500)[:n]]
        self.delimiter = rng.choice([",", ";", "\t", "|"]).item()
        self.mark = "," if self.delimiter == ";" and self.has("decimal comma", 0.6) else "."
        self.unit = " min" if self.has("units in cells", 0.15) else ""
        rows = self.as_list() if self.has("list", 0.35) else self.as_matrix()
        self.content = self.as_json(rows) if self.has("json", 0.1) else self.as_text(rows)

    def has(self, habit, chance=0.25):
        self.habits += [habit] * (self.rng.random() < chance)
        return habit in self.habits

    def cell(self, cost):
        return f"{cost:g}".replace(".", self.mark) + self.unit

    def as_list(self):
        ends = [("from", "to"), ("Origin", "Destination"), ("previous", "product"), ("A", "B")]
        header = [*ends[self.rng.integers(len(ends))], "minutes"]
        rows = [
            [tail, head, self.cell(self.costs[i, j])]
            for i, tail in enumerate(self.names)
            for j, head in enumerate(self.names)
            if i != j
        ]
        if self.has("sloppy names"):
            rows = [[tail, head.upper(), cost] for tail, head, cost in rows]
        if self.has("remarks"):
            header, rows = (
                [*header, "note"],
                [[*row, "by hand" * (i % 4 == 0)] for i, row in enumerate(rows)],
            )
        rows = [header, *rows]
        if header[0] != "A" and self.has("columns in any order"):
            order = self.rng.permutation(len(header))
            rows = [[row[at] for at in order] for row in rows]
        if self.has("ids"):
            rows = [[str(i) if i else "id", *row] for i, row in enumerate(rows)]
        return rows

    def as_matrix(self):
        n, names, corner = len(self.names), self.names, ""
        shown = self.costs
        if self.has("triangle", 0.15):
            self.costs = np.tril(shown) + np.tril(shown).T
            shown = np.where(np.tri(n, dtype=bool), shown, np.nan)
        elif self.has("origins across", 0.15):
            shown, corner = shown.T, "to \\ from"
        order = self.rng.permutation(n) if self.has("columns reordered") else np.arange(n)
        columns, labels, shown = [names[at] for at in order], names, shown[:, order]
        if self.has("totals") and "triangle" not in self.habits:
            shown = np.column_stack((shown, shown.sum(axis=1)))
            shown = np.vstack((shown, shown.sum(axis=0)))
            columns, labels = [*columns, "Total"], [*labels, "Total"]
        rows = [[corner, *columns]]
        for label, costs in zip(labels, shown, strict=True):
            rows.append([label, *("" if np.isnan(cost) else self.cell(cost) for cost in costs)])
        if self.has("addresses"):
            rows = [
                [row[0], f"{i} High St" if i else "Address", *row[1:]] for i, row in enumerate(rows)
            ]
        if self.has("remarks"):
            rows = [
                [*row, "Remarks" if not i else "side door" * (i % 2)] for i, row in enumerate(rows)
            ]
        elif not corner and self.has("labels last", 0.15):
            rows = [[*row[1:], row[0] or "Stop"] for row in rows]
        if self.has("units row", 0.15):
            rows.insert(1, ["min" * (name in columns) for name in rows[0]])
        return rows

    def as_json(self, rows):
        if "list" in self.habits and self.mark == ".":
            return json.dumps([dict(zip(rows[0], row, strict=True)) for row in rows[1:]])
        return self.as_text(rows)

    def as_text(self, rows):
        if self.delimiter == "|" and self.has("markdown", 0.6):
            rows = [rows[0], ["---"] * len(rows[0]), *rows[1:]]
            return "".join(f"| {' | '.join(row)} |\n" for row in rows)
        if self.has("title"):
            rows = [["Travel times"], [], *rows]
        if self.has("footnote"):
            rows = [*rows, [], ["Source: a survey"]]
        if self.has("margin", 0.15):
            rows = [["", *row] for row in rows]
        text = io.StringIO()
        quoting = csv.QUOTE_ALL if self.has("quotes") else csv.QUOTE_MINIMAL
        csv.writer(text, delimiter=self.delimiter, quoting=quoting).writerows(rows)
        return text.getvalue().encode(self.rng.choice(["utf-8", "utf-8-sig", "utf-16"]))
