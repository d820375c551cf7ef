#include "support/memory.hpp"

#include <fmt/format.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <memory>

#include "kalmark/error.hpp"
#include "support/resources.hpp"

namespace kalmark::detail {
namespace {

std::string size_text(double bytes) {
  return fmt::format("{:.{}f} GB", bytes / 1e9, bytes < 1e9 ? 2 : 1);
}

}  // namespace

void require_memory(double bytes, std::string_view remedy, int processes) {
  constexpr double unchecked_bytes = 1e7;  // Below it, the system's limits are not read.
  if (bytes < unchecked_bytes) return;
  double available = free_memory() / processes;
  for (const auto resource : {RLIMIT_AS, RLIMIT_DATA}) {
    if (rlimit limit{}; getrlimit(resource, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY)
      available = std::min(available, double(limit.rlim_cur));
  }
  if (bytes <= available) return;
  throw InputError(fmt::format(
      "This needs about {} of memory, and {} are available{}. {}", size_text(bytes),
      size_text(available),
      processes > 1 ? fmt::format(" to each of the {} ranks on this machine", processes) : "",
      remedy));
}

void release_pages(char* first, const char* end) {
  const auto page = static_cast<std::size_t>(sysconf(_SC_PAGESIZE));
  void* start = first;
  auto room = static_cast<std::size_t>(end - first);
  if (std::align(page, page, start, room) != nullptr)
    madvise(start, room - room % page, MADV_DONTNEED);
}

}  // namespace kalmark::detail
