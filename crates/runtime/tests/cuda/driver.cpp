// A stand-in for NVIDIA's driver library, which builds CUDA C for the host and runs it there.
//
// It refuses what the driver's documentation rules out: a call with no current context, an empty
// allocation or grid, a block or grid that is too large, a copy outside an allocation. A kernel that
// deadlocks or writes past a buffer launches well, and every later call fails, as on a GPU.
//
// DEVICE_HEADER is the path of device.hpp.

#include <dlfcn.h>
#include <unistd.h>

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <filesystem>
#include <map>
#include <mutex>
#include <string>
#include <vector>

namespace {

enum Result {
  success = 0,
  invalid_value = 1,
  out_of_memory = 2,
  invalid_context = 201,
  invalid_ptx = 218,
  not_found = 500,
  illegal_address = 700,
  launch_failed = 719,
};

using Address = unsigned long long;
using Kernel = bool (*)(unsigned blocks, unsigned threads, void **arguments);

struct Context {
  Result fault = success;
  std::map<Address, std::vector<char>> allocations;
};

const size_t memory_bytes = 1 << 30;
// New memory is full of this, and so is a guard after each allocation.
const char poison = 0x5b;
const size_t guard_bytes = 64;

std::mutex lock;
thread_local Context *current;

template <class Call> Result in_context(Call call) {
  const std::lock_guard<std::mutex> guard(lock);
  if (!current) return invalid_context;
  return current->fault ? current->fault : call();
}

bool is_allocated(Address start, size_t bytes) {
  auto found = current->allocations.upper_bound(start);
  if (found == current->allocations.begin()) return false;
  --found;
  return start + bytes <= found->first + found->second.size() - guard_bytes;
}

bool guard_is_intact(const std::pair<const Address, std::vector<char>> &allocation) {
  const auto end = allocation.second.end();
  return std::count(end - guard_bytes, end, poison) == guard_bytes;
}

void *host(Address address) { return reinterpret_cast<void *>(address); }

void *build(std::string source) {
  const std::string head = "extern \"C\" __global__";
  for (size_t at = source.find(head); at != source.npos; at = source.find(head, at + 1)) {
    const size_t name = source.find(") ", at) + 2;
    source += "EXPORT(" + source.substr(name, source.find('(', name) - name) + ")\n";
  }
  std::string path = std::filesystem::temp_directory_path() / "algiz-cuda-XXXXXX";
  close(mkstemp(path.data()));
  const std::string command = "c++ -std=c++17 -w -ffp-contract=off -fPIC -shared -include '" DEVICE_HEADER
                              "' -x c++ - -o '" + path + "'";
  FILE *compiler = popen(command.c_str(), "w");
  if (!compiler) return nullptr;
  fputs(source.c_str(), compiler);
  void *module = pclose(compiler) == 0 ? dlopen(path.c_str(), RTLD_NOW) : nullptr;
  unlink(path.c_str());
  return module;
}

} // namespace

extern "C" {

Result cuInit(unsigned flags) { return flags == 0 ? success : invalid_value; }

Result cuDeviceGetCount(int *count) {
  *count = 1;
  return success;
}

Result cuDeviceGet(int *device, int ordinal) {
  *device = 0;
  return ordinal == 0 ? success : invalid_value;
}

Result cuDeviceGetName(char *name, int room, int) {
  snprintf(name, room, "Emulated GPU");
  return success;
}

// Only the compute capability, 7.5.
Result cuDeviceGetAttribute(int *value, int attribute, int) {
  *value = attribute == 75 ? 7 : 5;
  return attribute == 75 || attribute == 76 ? success : invalid_value;
}

// Each caller gets a context of its own, so that a test can kill one.
Result cuDevicePrimaryCtxRetain(Context **context, int) {
  *context = new Context;
  return success;
}

Result cuDevicePrimaryCtxRelease_v2(int) { return success; }

Result cuCtxSetCurrent(Context *context) {
  current = context;
  return success;
}

Result cuCtxSynchronize() {
  return in_context([] { return success; });
}

Result cuMemAlloc_v2(Address *address, size_t bytes) {
  return in_context([&] {
    if (bytes == 0) return invalid_value;
    if (bytes > memory_bytes) return out_of_memory;
    std::vector<char> memory(bytes + guard_bytes, poison);
    *address = reinterpret_cast<Address>(memory.data());
    current->allocations[*address] = std::move(memory);
    return success;
  });
}

Result cuMemFree_v2(Address address) {
  return in_context([&] { return current->allocations.erase(address) ? success : invalid_value; });
}

Result cuMemcpyHtoD_v2(Address to, const void *from, size_t bytes) {
  return in_context([&] {
    if (!is_allocated(to, bytes)) return invalid_value;
    memcpy(host(to), from, bytes);
    return success;
  });
}

Result cuMemcpyDtoH_v2(void *to, Address from, size_t bytes) {
  return in_context([&] {
    if (!is_allocated(from, bytes)) return invalid_value;
    memcpy(to, host(from), bytes);
    return success;
  });
}

Result cuMemcpyDtoD_v2(Address to, Address from, size_t bytes) {
  return in_context([&] {
    const bool overlaps = to < from + bytes && from < to + bytes;
    if (overlaps || !is_allocated(to, bytes) || !is_allocated(from, bytes)) return invalid_value;
    memcpy(host(to), host(from), bytes);
    return success;
  });
}

Result cuMemsetD8_v2(Address to, unsigned char value, size_t bytes) {
  return in_context([&] {
    if (!is_allocated(to, bytes)) return invalid_value;
    memset(host(to), value, bytes);
    return success;
  });
}

Result cuModuleLoadData(void **module, const char *image) {
  *module = build(image);
  return in_context([&] { return *module ? success : invalid_ptx; });
}

Result cuModuleUnload(void *module) {
  return in_context([&] { return dlclose(module) == 0 ? success : invalid_value; });
}

Result cuModuleGetFunction(void **function, void *module, const char *name) {
  return in_context([&] {
    *function = dlsym(module, (std::string("launch_") + name).c_str());
    return *function ? success : not_found;
  });
}

Result cuLaunchKernel(Kernel kernel, unsigned blocks, unsigned grid_y, unsigned grid_z,
                      unsigned threads, unsigned block_y, unsigned block_z, unsigned shared_bytes,
                      const void *stream, void **arguments, void *const *extra) {
  return in_context([&] {
    const bool fits = blocks >= 1 && blocks < 1u << 31 && threads >= 1 && threads <= 1024;
    const bool is_flat = grid_y == 1 && grid_z == 1 && block_y == 1 && block_z == 1;
    if (!fits || !is_flat || shared_bytes || stream || !arguments || extra) return invalid_value;
    const auto &allocations = current->allocations;
    if (!kernel(blocks, threads, arguments))
      current->fault = launch_failed;
    else if (!std::all_of(allocations.begin(), allocations.end(), guard_is_intact))
      current->fault = illegal_address;
    return success;
  });
}
}
