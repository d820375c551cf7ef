#include "support/tables/text_file.hpp"

#include <fmt/core.h>
#include <iconv.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdio>
#include <memory>
#include <optional>
#include <string_view>
#include <system_error>

#include "kalmark/error.hpp"

namespace kalmark::detail {
namespace {

using namespace std::string_view_literals;

constexpr std::string_view byte_order_mark = "\xEF\xBB\xBF";
constexpr std::size_t chunk_bytes = 1 << 14;

struct Signature {
  std::string_view start;
  const char* meaning;
};

// UTF-32LE comes before UTF-16LE, whose mark begins its own.
constexpr std::array marked_encodings{
    Signature{byte_order_mark, "UTF-8"}, Signature{"\xFF\xFE\0\0"sv, "UTF-32LE"},
    Signature{"\0\0\xFE\xFF"sv, "UTF-32BE"}, Signature{"\xFF\xFE", "UTF-16LE"},
    Signature{"\xFE\xFF", "UTF-16BE"}};

constexpr std::array containers{
    Signature{"PK\x03\x04", "a workbook or a zip archive. Save it as CSV, or unpack it"},
    Signature{"\xD0\xCF\x11\xE0", "an Office document. Save it as CSV"},
    Signature{"\x1F\x8B", "compressed. Unpack it with gunzip"},
    Signature{"ULog\x01\x12\x35", "a PX4 log. Convert it with `ulog2csv FILE`, of pyulog"},
    Signature{"#ROSBAG V",
              "a ROS bag. Convert each topic with `rostopic echo -b FILE -p /TOPIC > topic.csv`"},
    Signature{"\x89MCAP",
              "an MCAP log, as of ROS 2. Open it with `plotjuggler -d FILE`, and export its topics "
              "as CSV"},
    Signature{"SQLite format 3",
              "a database, as a ROS 2 bag is. Open the bag with `plotjuggler -d metadata.yaml`, "
              "and export its topics as CSV"},
    Signature{"\xA3\x95\x80",
              "an ArduPilot log. Convert each message with `mavlogdump.py --format csv --types IMU "
              "FILE > imu.csv`"},
    Signature{
        "\xB5\x62",
        "a u-blox log. Convert it with RTKLIB's `convbin FILE`, and solve it with `rnx2rtkp`"},
    Signature{"\x89HDF", "an HDF5 file. Load it in Python, and give its columns to kalmark.filter"},
    Signature{"MATLAB 5.0 MAT", "a MAT-file. Save its table with MATLAB's `writetable`"},
    Signature{"MATLAB 7.3 MAT", "a MAT-file. Save its table with MATLAB's `writetable`"},
    Signature{"PAR1\x15",
              "a Parquet file. Convert it with `pandas.read_parquet(FILE).to_csv(...)`"},
    Signature{"\x93NUMPY", "a NumPy array. Give `numpy.load(FILE)` to kalmark.filter"}};

void refuse_container(std::string_view bytes, const std::string& name) {
  for (const Signature& container : containers) {
    if (bytes.starts_with(container.start))
      throw InputError(fmt::format("{}: is {}.", name, container.meaning));
  }
}

/// The encoding that a mark declares, or UTF-16 where the zero bytes of its ASCII characters show.
const char* evident_encoding(std::string_view bytes) {
  for (const Signature& mark : marked_encodings) {
    if (bytes.starts_with(mark.start)) return mark.meaning;
  }
  bytes = bytes.substr(0, chunk_bytes);
  std::array<std::size_t, 2> zeros{};
  for (std::size_t i = 0; i < bytes.size(); ++i) zeros[i % 2] += bytes[i] == '\0' ? 1 : 0;
  // ASCII in UTF-16 has a zero in every other byte. A quarter of that will do, if four to one of
  // the zeros are on one side.
  if (std::max(zeros[0], zeros[1]) <= bytes.size() / 8) return nullptr;
  if (zeros[1] > 4 * zeros[0]) return "UTF-16LE";
  return zeros[0] > 4 * zeros[1] ? "UTF-16BE" : nullptr;
}

/// Nothing where `bytes` are not valid in `encoding`.
std::optional<std::string> to_utf8(std::string& bytes, const char* encoding) {
  iconv_t opened = iconv_open("UTF-8", encoding);
  if (reinterpret_cast<std::intptr_t>(opened) == -1) {
    throw std::system_error(errno, std::generic_category(),
                            fmt::format("The system cannot convert {} text", encoding));
  }
  const std::unique_ptr<void, int (*)(iconv_t)> converter(opened, iconv_close);
  std::string text;
  std::array<char, chunk_bytes> chunk;
  char* in = bytes.data();
  for (std::size_t in_left = bytes.size(); in_left > 0;) {
    char* out = chunk.data();
    std::size_t out_left = chunk.size();
    const std::size_t status = iconv(converter.get(), &in, &in_left, &out, &out_left);
    if (status == static_cast<std::size_t>(-1) && errno != E2BIG) return std::nullopt;
    text.append(chunk.data(), out);
  }
  return text;
}

std::string as_utf8(std::string bytes, const std::string& name) {
  if (const char* encoding = evident_encoding(bytes)) {
    if (auto text = to_utf8(bytes, encoding)) return std::move(*text);
    throw InputError(fmt::format(
        "{}: begins as {} text, but is cut short, damaged or not text. Save it again as UTF-8.",
        name, encoding));
  }
  const auto is_ascii = [](unsigned char c) { return c < 0x80; };
  if (std::all_of(bytes.begin(), bytes.end(), is_ascii)) return bytes;
  // Keys and numbers are ASCII in every code page, and distinct labels stay distinct, so a wrong
  // guess changes only how a label or a comment looks. Every byte is valid in ISO 8859-1.
  for (const char* encoding : {"UTF-8", "WINDOWS-1252", "ISO-8859-1"}) {
    if (auto text = to_utf8(bytes, encoding)) return std::move(*text);
  }
  throw InputError(name + ": is in an unknown encoding. Save it again as UTF-8.");
}

/// CRLF and CR become LF. So does the CR CR LF of a CRLF written through a Windows text stream.
void unify_line_ends(std::string& text) {
  std::size_t size = 0;
  for (std::size_t i = 0; i < text.size(); ++i) {
    if (text[i] != '\r') {
      text[size++] = text[i];
    } else if (text.compare(i, 2, "\r\n") != 0 && text.compare(i, 3, "\r\r\n") != 0) {
      text[size++] = '\n';
    }
  }
  text.resize(size);
}

}  // namespace

std::string decode_text(std::string bytes, const std::string& name) {
  refuse_container(bytes, name);
  // A crash may leave the file's last block as zeros.
  const std::size_t filled = bytes.find_last_not_of('\0') + 1;
  if (filled > 0 && bytes.find('\0') >= filled) bytes.resize(filled);
  std::string text = as_utf8(std::move(bytes), name);
  std::size_t marks = 0;
  while (text.compare(marks, byte_order_mark.size(), byte_order_mark) == 0) {
    marks += byte_order_mark.size();
  }
  text.erase(0, marks);
  if (text.ends_with('\x1A')) text.pop_back();  // the end-of-file mark of DOS
  unify_line_ends(text);
  const auto control = std::find_if(text.begin(), text.end(), [](unsigned char c) {
    return c < ' ' && c != '\n' && c != '\t' && c != '\f' && c != '\v';
  });
  if (control != text.end()) {
    throw InputError(fmt::format(
        "{}:{}: holds the control byte {:#04x}, so this is not a text file. Save it as plain text.",
        name, 1 + std::count(text.begin(), control, '\n'), static_cast<int>(*control)));
  }
  return text;
}

std::string read_text_file(const std::filesystem::path& path, std::int64_t max_bytes) {
  const std::string name = path.string();
  const auto unreadable = [&](int code) {
    if (code == EISDIR) return InputError(name + ": is a folder. Name a file in it.");
    return InputError(fmt::format("{}: cannot be read ({}). Check the path.", name,
                                  std::generic_category().message(code)));
  };
  const auto check_size = [&](std::uintmax_t size) {
    if (size <= static_cast<std::uintmax_t>(max_bytes)) return;
    throw InputError(fmt::format(
        "{}: is larger than the limit of {:.4g} MiB. Check that it is the right file, or cut it.",
        name, static_cast<double>(max_bytes) / (1 << 20)));
  };
  const std::unique_ptr<std::FILE, int (*)(std::FILE*)> file(std::fopen(name.c_str(), "rb"),
                                                             std::fclose);
  if (!file) throw unreadable(errno);

  std::string bytes;
  std::error_code no_size;  // as with a pipe
  const std::uintmax_t size = std::filesystem::file_size(path, no_size);
  std::array<char, chunk_bytes> chunk;
  while (std::feof(file.get()) == 0) {
    const std::size_t count = std::fread(chunk.data(), 1, chunk.size(), file.get());
    if (std::ferror(file.get()) != 0) throw unreadable(errno);
    if (bytes.empty()) refuse_container({chunk.data(), count}, name);
    check_size(no_size ? bytes.size() + count
                       : std::max<std::uintmax_t>(size, bytes.size() + count));
    if (!no_size) bytes.reserve(size);
    bytes.append(chunk.data(), count);
  }
  return decode_text(std::move(bytes), name);
}

}  // namespace kalmark::detail
