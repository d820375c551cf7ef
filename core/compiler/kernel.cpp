// Runs the compiler's passes, and memoises their result by the recorded code.

#include "core/compiler/kernel.hpp"

#include <cstdlib>
#include <mutex>
#include <string_view>
#include <unordered_map>

#include "core/compiler/order.hpp"
#include "core/compiler/recorder.hpp"

namespace kalmark::detail {
namespace {

/// Threads, the points of a sweep and the candidates of a search all ask for the same code.
class CodeCache {
 public:
  Executable find_or_compile(Instructions code, int width) {
    Key key{std::move(code), width};
    {
      const std::scoped_lock lock(mutex_);
      if (const auto found = executables_.find(key); found != executables_.end())
        return found->second;
    }
    code = key.first;
    fuse_products(code);
    code = scheduled(code);
    Executable made = assemble(code, width);
    if (made.entry == nullptr) return made;
    const std::scoped_lock lock(mutex_);
    if (bytes_ > most_bytes) {
      executables_.clear();
      bytes_ = 0;
    }
    bytes_ += bytes_per_kernel + bytes_per_instruction * code.size();
    return executables_.try_emplace(std::move(key), made).first->second;
  }

 private:
  /// Past this the cache is emptied. Kernels in use keep their code, which they share.
  static constexpr std::size_t most_bytes = 16 << 20;
  // A rough measure of an entry: its key and its machine code.
  static constexpr std::size_t bytes_per_kernel = 8192;
  static constexpr std::size_t bytes_per_instruction = 48;

  using Key = std::pair<Instructions, int>;
  struct Hash {
    std::size_t operator()(const Key& key) const {
      std::size_t hash = key.second;
      for (const Instruction& instruction : key.first) hash = 31 * hash + instruction.hash();
      return hash;
    }
  };

  std::mutex mutex_;
  std::unordered_map<Key, Executable, Hash> executables_;
  std::size_t bytes_ = 0;
};

/// Loads every entry of the arrays, runs `body` on them, and stores the entries that it changed.
void record(Recorder& recorder, std::initializer_list<int> sizes,
            const std::function<void(Kernel::Arrays)>& body) {
  std::vector<std::vector<Symbol>> arrays;
  for (const int size : sizes) {
    const int array = Array::first_argument + static_cast<int>(arrays.size());
    std::vector<Symbol>& entries = arrays.emplace_back(size);
    for (int i = 0; i < size; ++i) entries[i] = recorder.load(array, i);
  }
  const std::vector<std::vector<Symbol>> before = arrays;
  std::vector<Symbol*> starts(arrays.size());
  for (std::size_t a = 0; a < arrays.size(); ++a) starts[a] = arrays[a].data();
  body(starts);
  for (int a = 0; a < std::ssize(arrays); ++a) {
    for (int i = 0; i < std::ssize(arrays[a]); ++i) {
      if (arrays[a][i].id != before[a][i].id)
        recorder.store(Array::first_argument + a, i, arrays[a][i]);
    }
  }
}

}  // namespace

bool can_compile(const Target& target) {
  const char* const interpret = std::getenv("KALMARK_INTERPRET");
  return (interpret == nullptr || *interpret == 0 || std::string_view(interpret) == "0") &&
         can_assemble(target.width);
}

Kernel::Kernel(const Target& target, int most_operations, std::initializer_list<int> sizes,
               const std::function<void(Arrays)>& body) {
  if (!can_compile(target) || std::max(sizes) > most_operations) return;
  Recorder recorder(target, most_operations);
  try {
    record(recorder, sizes, body);
  } catch (const NotCompilable&) {
    return;
  }
  Instructions code = recorder.code();
  for (const Instruction& instruction : code) {
    if (instruction.op == Opcode::load && instruction.array == Array::inputs)
      zero_inputs_.resize(
          std::max<std::size_t>(zero_inputs_.size(), (instruction.index + 1) * target.width));
  }
  constants_ = recorder.constants();
  static CodeCache cache;
  executable_ = cache.find_or_compile(std::move(code), target.width);
}

}  // namespace kalmark::detail
