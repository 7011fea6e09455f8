// Every kernel. NVRTC gets this file with its includes inlined; the CPU build includes it.
#include "arc_counts.cu"
#include "arc_first.cu"
#include "cheapest.cu"
#include "class_sums.cu"
#include "crossover.cu"
#include "descent.cu"
