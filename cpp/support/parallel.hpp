#pragma once

#include <cstddef>
#include <functional>

namespace trunccomp {

using BlockWorker = std::function<void(std::size_t block)>;

// Runs blocks 0 to `blocks` - 1 on up to `workers` threads, the caller's among them. Each thread
// makes one worker, which can own scratch space, and gives it blocks in increasing order. The first
// exception stops all threads at their next `checkpoint` and is thrown again here. No thread
// outlives the call, which keeps the library safe after fork.
void for_each_block(std::size_t blocks, std::size_t workers,
                    const std::function<BlockWorker()>& make_worker);

}  // namespace trunccomp
