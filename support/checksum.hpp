#pragma once

// A 64-bit multiply-xorshift hash, word by word. The multiplier is 2^64 over the golden ratio.

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <string_view>

namespace kalmark::detail {

/// One piece of a checksum, which begins as the whole length. All but the last have whole words.
inline std::uint64_t continue_checksum(std::uint64_t sum, std::string_view bytes) {
  for (std::size_t at = 0; at < bytes.size(); at += sizeof sum) {
    std::uint64_t word = 0;
    std::memcpy(&word, bytes.data() + at, std::min(sizeof word, bytes.size() - at));
    sum = (sum ^ word) * 0x9e3779b97f4a7c15;
    sum ^= sum >> 32;
  }
  return sum;
}

/// Notices accidental change. Checkpoints and lists of written files store it, so it is fixed.
inline std::uint64_t checksum(std::string_view bytes) {
  return continue_checksum(bytes.size(), bytes);
}

}  // namespace kalmark::detail
