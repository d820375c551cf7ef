#pragma once

// Writes a filter's running state to an archive, or reads it back. The problem fixes every size, so
// none is stored, and no stored number can resize an array.

#include "support/archive.hpp"

namespace kalmark::detail {

[[gnu::noinline]] inline void transfer_bytes(Archive& archive, std::span<std::byte> bytes) {
  archive.reader ? archive.reader->all(bytes) : archive.writer.all(bytes);
}

/// Each is plain data without padding, or a vector or a span of such.
template <class... Parts>
void transfer_parts(Archive& archive, Parts&&... parts) {
  const auto transfer = [&](auto& part) {
    if constexpr (requires { part.data(); }) {
      transfer_bytes(
          archive, {reinterpret_cast<std::byte*>(part.data()), part.size() * sizeof(*part.data())});
    } else {
      transfer_bytes(archive, {reinterpret_cast<std::byte*>(&part), sizeof part});
    }
  };
  (transfer(parts), ...);
}

}  // namespace kalmark::detail
