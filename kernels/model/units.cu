// This file holds the two passes that turn the user's numbers into whole units, one warp a row of
// n.
//
// `cells` holds the rows from `first_row` on. The diagonal of a `square` array is no arc. Nor are a
// path's free ends, vertex 0's row or column: the host launches no block for such a row, and sets
// `first_column` to 1.
#include "common/tour.cuh"
#include "model/numbers.cuh"

WARP_KERNEL survey_rows(Launch launch, int n, const void* cells, int kind, int square,
                        int first_row, int first_column, const Meaning* meaning, Survey* surveys) {
    Block block(launch);
    const Warp warp;
    const int diagonal = square ? block.job - first_column : -1;
    Survey survey;
    with_kind(cells, kind, [&](auto typed) {
        const auto* row = typed + (block.job - first_row) * n + first_column;
        survey.add(warp, row, n - first_column, diagonal, *meaning);
        survey.find_places(warp, row, n - first_column, diagonal, *meaning);
    });
    survey.share(warp);
    if (warp.leads()) surveys[block.job] = survey;
}
DECLARE(survey_rows, NoArrays, 2 * n);

WARP_KERNEL convert_rows(Launch launch, int n, const void* cells, int kind, int square,
                         int first_row, int first_column, const Meaning* meaning,
                         const Scale* scale, i64 forbidden, int wide, void* units, u8* rounded) {
    Block block(launch);
    const Warp warp;
    const int diagonal = square ? block.job - first_column : -1;
    i64 dearest = DIAGONAL;  // all ones, when cut to 32 bits
    const auto convert = [&](auto* row) {
        bool inexact = false;
        with_kind(cells, kind, [&](auto typed) {
            inexact =
                scale->convert(warp, typed + (block.job - first_row) * n + first_column,
                               n - first_column, diagonal, *meaning, forbidden, row + first_column);
        });
        inexact = warp.any(inexact);
        alone(warp, [&] {
            if (square) row[block.job] = dearest;
            rounded[block.job] = inexact;
        });
    };
    if (wide) convert(static_cast<i64*>(units) + block.job * n);
    else convert(static_cast<u32*>(units) + block.job * n);
}
DECLARE(convert_rows, NoArrays, 2 * n);
