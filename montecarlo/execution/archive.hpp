#pragma once

// Sums as bytes, for checkpoints and for messages between ranks.

#include <bit>
#include <cstring>
#include <span>
#include <stdexcept>
#include <string>
#include <string_view>
#include <type_traits>

#include "montecarlo/statistics/sums.hpp"

namespace kalmark::detail {

static_assert(std::endian::native == std::endian::little, "Checkpoints are little-endian.");

struct DamagedArchive : std::runtime_error {
  DamagedArchive() : std::runtime_error("The stored sums are damaged.") {}
};

class ArchiveWriter {
 public:
  template <class T>
  void operator()(const T& value) {
    all(std::span(&value, 1));
  }

  template <class T>
  void all(std::span<T> values) {
    static_assert(std::is_trivially_copyable_v<T>);
    if (!values.empty())
      bytes.append(reinterpret_cast<const char*>(values.data()), values.size_bytes());
  }

  template <class List>
  void list(const List& values) {
    (*this)(std::uint64_t(values.size()));
    all(std::span(values));
  }

  std::string bytes;
};

/// Throws DamagedArchive where the bytes run out.
class ArchiveReader {
 public:
  explicit ArchiveReader(std::string_view bytes) : rest_(bytes) {}

  template <class T>
  void operator()(T& value) {
    all(std::span(&value, 1));
  }

  template <class T>
  void all(std::span<T> values) {
    if (values.size_bytes() > rest_.size()) throw DamagedArchive();
    if (!values.empty()) std::memcpy(values.data(), rest_.data(), values.size_bytes());
    rest_.remove_prefix(values.size_bytes());
  }

  template <class List>
  void list(List& values) {
    std::uint64_t size = 0;
    (*this)(size);
    if (size > rest_.size() / sizeof(values[0])) throw DamagedArchive();
    values.resize(size);
    all(std::span(values));
  }

  bool finished() const { return rest_.empty(); }

 private:
  std::string_view rest_;
};

/// Writes a sums, or reads into one of the same shape. Checkpoints depend on this order and on
/// the members of the sums. An earlier format ends sooner.
template <class Archive, class T>
void transfer_sums(Archive& archive, T& sums, std::uint32_t format = UINT32_MAX) {
  archive(sums.trials);
  for (auto& filter : sums.filters) {
    for (auto* population : {&filter.kept, &filter.lost}) {
      archive(population->trials);
      if (population->trials == 0) continue;
      archive.all(population->errors.cells());
      archive.all(std::span(population->consistency));
      archive(population->score);
    }
    archive.list(filter.failures);
    archive(filter.histogram);
    archive(filter.labels);
    archive(filter.wrong_labels);
    archive(filter.missed_labels);
    archive(filter.timed_seconds);
    archive(filter.timed_frames);
  }
  archive.all(std::span(sums.comparisons));
  archive.all(sums.truth_sum.cells());
  if (format == 1) return;
  for (auto& filter : sums.filters) archive(filter.span_score);
  archive.all(std::span(sums.span_comparisons));
  for (auto& filter : sums.filters) archive.all(filter.diagnostics.cells());
  if (format == 2) return;
  for (auto& filter : sums.filters) archive(filter.unconverged);
}

}  // namespace kalmark::detail
