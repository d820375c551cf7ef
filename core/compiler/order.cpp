#include "core/compiler/order.hpp"

#include <algorithm>
#include <numeric>
#include <queue>

namespace kalmark::detail {
namespace {

/// How far past the oldest unscheduled instruction one may be taken from. Work that is brought
/// forward holds a register for longer. Empirical.
constexpr int lookahead = 400;
/// Longer code has enough independent work side by side, and so seldom waits.
constexpr std::size_t longest_scheduled = 3000;

/// A rough model, in issue slots: the scheduler issues one instruction in each.
int latency(Opcode op) {
  switch (op) {
    case Opcode::divide: return 40;
    case Opcode::sqrt: return 56;
    case Opcode::floor: return 8;
    default: return 4;
  }
}

bool computes(const Instruction& instruction) { return instruction.op > Opcode::store; }

/// Simulates a clock. An instruction is pending once all its operands are issued, and ready once
/// their latencies have passed. At each tick, the ready one that was recorded first is issued.
class ListScheduler {
 public:
  explicit ListScheduler(const Instructions& code)
      : code_(code),
        unissued_operands_(code.size()),
        ready_at_(code.size()),
        first_user_(code.size() + 1) {
    for_each_use([&](int user, int value) {
      ++unissued_operands_[user];
      ++first_user_[value];
    });
    std::partial_sum(first_user_.begin(), first_user_.end(), first_user_.begin());
    users_.resize(first_user_.back());
    for_each_use([&](int user, int value) { users_[--first_user_[value]] = user; });
  }

  std::vector<int> order() {
    const int size = static_cast<int>(code_.size());
    std::vector<bool> done(size);
    for (int id = 0; id < size; ++id) {
      done[id] = !computes(code_[id]);
      if (!done[id] && unissued_operands_[id] == 0) ready_.push(id);
    }
    std::vector<int> order;
    for (int oldest = 0;; ++now_) {
      while (oldest < size && done[oldest]) ++oldest;
      if (oldest == size) return order;
      for (; !pending_.empty() && pending_.top().first <= now_; pending_.pop())
        ready_.push(pending_.top().second);
      if (ready_.empty() || ready_.top() > oldest + lookahead) continue;
      const int id = order.emplace_back(ready_.top());
      ready_.pop();
      done[id] = true;
      release_users(id);
    }
  }

 private:
  template <class T>
  using LeastFirst = std::priority_queue<T, std::vector<T>, std::greater<>>;

  template <class Visit>
  void for_each_use(const Visit& visit) const {
    for (int id = 0; id < std::ssize(code_); ++id) {
      if (!computes(code_[id])) continue;
      for (const int operand : code_[id].operands) {
        if (operand != Instruction::none && computes(code_[operand])) visit(id, operand);
      }
    }
  }

  void release_users(int id) {
    for (int use = first_user_[id]; use < first_user_[id + 1]; ++use) {
      const int user = users_[use];
      ready_at_[user] = std::max(ready_at_[user], now_ + latency(code_[id].op));
      if (--unissued_operands_[user] == 0) pending_.emplace(ready_at_[user], user);
    }
  }

  const Instructions& code_;
  std::vector<int> unissued_operands_;
  std::vector<int> ready_at_;
  /// By value: where its users begin in `users_`, as in compressed sparse rows.
  std::vector<int> first_user_;
  std::vector<int> users_;
  LeastFirst<std::pair<int, int>> pending_;  ///< When it is ready, and its id.
  LeastFirst<int> ready_;
  int now_ = 0;
};

}  // namespace

Instructions scheduled(const Instructions& code) {
  std::vector<int> computed;
  if (code.size() <= longest_scheduled) {
    computed = ListScheduler(code).order();
  } else {
    for (int id = 0; id < std::ssize(code); ++id) {
      if (computes(code[id])) computed.push_back(id);
    }
  }
  // Positions count the computed values from 1. A load's is that of its last use.
  std::vector<int> position(code.size());
  for (int i = 0; i < std::ssize(computed); ++i) {
    position[computed[i]] = i + 1;
    for (const int operand : code[computed[i]].operands) {
      if (operand != Instruction::none && !computes(code[operand])) position[operand] = i + 1;
    }
  }
  std::vector<int> order;
  PerEntry last_read;
  std::vector<std::pair<int, int>> stores;  // The position that it follows, and its id.
  for (int id = 0; id < std::ssize(code); ++id) {
    const Instruction& instruction = code[id];
    if (instruction.op == Opcode::load) {
      order.push_back(id);
      last_read[instruction] = position[id];
    } else if (instruction.op == Opcode::store) {
      const int value = instruction.operands[0];
      stores.emplace_back(
          std::max(computes(code[value]) ? position[value] : 0, last_read[instruction]), id);
    }
  }
  std::ranges::sort(stores);
  auto store = stores.begin();
  for (int i = 0; i <= std::ssize(computed); ++i) {
    if (i > 0) order.push_back(computed[i - 1]);
    for (; store != stores.end() && store->first <= i; ++store) order.push_back(store->second);
  }
  return rearranged(code, order);
}

}  // namespace kalmark::detail
