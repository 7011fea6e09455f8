// This file holds what the host routines need to be called from Python.
#pragma once
#include "common/block.cuh"

// Follows each class that Python holds only by a pointer. A routine that returns one hands it over,
// unless it is const.
#define OPAQUE(Type)                                           \
    EXPORT void delete_##Type(Type* object) { delete object; } \
    static_assert(true)
