#pragma once

// Plain data as bytes. One function that visits an object's members both writes and reads it.

#include <bit>
#include <cstdint>
#include <cstring>
#include <optional>
#include <span>
#include <stdexcept>
#include <string>
#include <string_view>
#include <type_traits>

namespace kalmark::detail {

static_assert(std::endian::native == std::endian::little, "Checkpoints are little-endian.");

struct DamagedArchive : std::runtime_error {
  DamagedArchive() : std::runtime_error("The stored data are damaged.") {}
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

/// Either of the two, for a virtual function, which cannot be a template.
struct Archive {
  template <class T>
  void operator()(T& value) {
    reader ? (*reader)(value) : writer(value);
  }

  template <class List>
  void list(List& values) {
    reader ? reader->list(values) : writer.list(values);
  }

  std::optional<ArchiveReader> reader{};  ///< Without it, the archive writes.
  ArchiveWriter writer{};
};

/// The header, which names a format and its version; then the body's checksum, and the body.
std::string sealed(std::string_view header, std::string_view body);
/// The body. Throws InputError if the header or the checksum does not match.
std::string_view unsealed(std::string_view header, std::string_view bytes);

}  // namespace kalmark::detail
