// The two passes that turn the user's matrix into integer costs, one warp a row.
//
// `cells` holds the rows from `first_row` on. A path's free ends are vertex 0's row or column,
// and are no arcs: the host launches no block for such a row, and sets `first_column` to 1.
#include "common/tour.cuh"
#include "problem/numbers.cuh"

WARP_KERNEL survey_rows(Launch launch, int n, const void* cells, int kind, int first_row,
                        int first_column, const Meaning* meaning, Survey* surveys) {
    Block block(launch);
    const Warp warp;
    const int diagonal = block.job - first_column;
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

WARP_KERNEL convert_rows(Launch launch, int n, const void* cells, int kind, int first_row,
                         int first_column, const Meaning* meaning, const Scale* scale,
                         i64 forbidden, int wide, void* costs, u8* rounded) {
    Block block(launch);
    const Warp warp;
    const int tail = block.job;
    i64 diagonal = DIAGONAL;  // all ones, when cut to 32 bits
    const auto convert = [&](auto* row) {
        bool inexact = false;
        with_kind(cells, kind, [&](auto typed) {
            inexact = scale->convert(warp, typed + (block.job - first_row) * n + first_column,
                                     n - first_column, tail - first_column, *meaning, forbidden,
                                     row + first_column);
        });
        inexact = warp.any(inexact);
        alone(warp, [&] { row[tail] = diagonal, rounded[tail] = inexact; });
    };
    if (wide) convert(static_cast<i64*>(costs) + tail * n);
    else convert(static_cast<u32*>(costs) + tail * n);
}
DECLARE(convert_rows, NoArrays, 2 * n);
