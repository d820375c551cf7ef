#include "bench/dense_library.hpp"

#include <dlfcn.h>
#include <fmt/format.h>

#include <fstream>
#include <map>
#include <mutex>

#include "core/simd/machine.hpp"
#include "support/joined.hpp"
#include "support/scratch.hpp"

namespace kalmark::detail {
namespace {

struct Header {
  std::string_view stem;
  std::string_view text;
};

/// The program carries bench/dense/, so that an installed one needs no sources.
constexpr Header dense_headers[] = {
#include "dense_headers.inc"
};

/// The compiler's first error, or nothing if it did not run.
std::string first_error(const std::filesystem::path& log) {
  std::ifstream lines(log);
  for (std::string line; std::getline(lines, line);) {
    if (line.find("error") != std::string::npos) return " (" + line + ")";
  }
  return "";
}

DenseLibrary build(const std::string& source) {
  const Scratch scratch;
  if (scratch.path.empty() || !scratch.is_private())
    return {nullptr, "other users can write to the temporary folder. Set TMPDIR to a private one"};
  const std::filesystem::path folder = scratch.path / "bench/dense";
  std::filesystem::create_directories(folder);
  for (const auto& [stem, text] : dense_headers)
    std::ofstream(folder / fmt::format("{}.hpp", stem)) << text;
  std::ofstream(scratch.path / "dense.cpp") << source;

  std::vector<std::string> command = engine::compiler_flags();
  command.insert(command.begin(), KALMARK_COMPILER);
  command.insert(command.end(),
                 {"-std=c++20", "-DNDEBUG", "-fPIC", "-shared", "-fvisibility=hidden", "-I.",
                  "-isystem", KALMARK_EIGEN, "dense.cpp", "-o", "dense.so"});
  if (!finish(scratch.start(command)))
    return {nullptr,
            fmt::format("it could not be built{}. It needs {}, and Eigen in {}",
                        first_error(scratch.path / "log"), KALMARK_COMPILER, KALMARK_EIGEN)};
  void* const library = dlopen((scratch.path / "dense.so").c_str(), RTLD_NOW);
  if (library == nullptr)
    return {nullptr, fmt::format("it could not be loaded ({}). Set TMPDIR to a folder in which "
                                 "programs may run",
                                 dlerror())};
  return {reinterpret_cast<dense::MakeFilter*>(dlsym(library, "make_dense_filter"))};
}

}  // namespace

DenseLibrary load_dense_library(const DenseSource& source) {
  const std::string text =
      fmt::format(R"({}
using namespace kalmark::dense;
extern "C" [[gnu::visibility("default")]] Filter* make_dense_filter(const Settings& settings) {{
  return make_filter<{}, {}>(settings);
}}
)",
                  source.text, source.model, joined(source.methods, ", ", "Method::{}"));
  struct Entry {
    std::once_flag once;
    DenseLibrary library;
  };
  static std::mutex mutex;
  static std::map<std::string, Entry> entries;
  std::unique_lock lock(mutex);
  Entry& entry = entries[text];
  lock.unlock();
  std::call_once(entry.once, [&] { entry.library = build(text); });
  return entry.library;
}

}  // namespace kalmark::detail
