// Marks what Python calls through ctypes, which releases the GIL for the length of the call.
#pragma once
#define EXPORT extern "C" __attribute__((visibility("default")))
