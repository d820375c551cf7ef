#include "support/archive.hpp"

#include "kalmark/error.hpp"
#include "support/checksum.hpp"

namespace kalmark::detail {
namespace {

std::string seal_of(std::string_view header, std::string_view body) {
  ArchiveWriter seal{std::string(header)};
  seal(checksum(body));
  return seal.bytes;
}

}  // namespace

std::string sealed(std::string_view header, std::string_view body) {
  return seal_of(header, body).append(body);
}

std::string_view unsealed(std::string_view header, std::string_view bytes) {
  const std::string_view body =
      bytes.substr(std::min(bytes.size(), header.size() + sizeof(std::uint64_t)));
  if (!bytes.starts_with(seal_of(header, body)))
    throw InputError(
        "These bytes are damaged, were saved by a later Kalmark, or hold something else. Save them "
        "again.");
  return body;
}

}  // namespace kalmark::detail
