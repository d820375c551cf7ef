// Encodes allocated instructions with Xbyak, as one function of the System V ABI. Each array in use
// has a general register for its base address, and values live in the vector registers.
//
//   code:    prologue, the instructions, epilogue, then the slow path of each rare call
//   stack:   from rsp upward, the spill slots, then a call's two operands and its saved registers

#include "core/compiler/assembler.hpp"

#if defined(__x86_64__) && !defined(_WIN32)

#include <xbyak/xbyak.h>

#include <algorithm>
#include <bit>
#include <deque>

#include "core/compiler/registers.hpp"

namespace kalmark::detail {
namespace {

using Xbyak::Xmm;

constexpr int page_bytes = 4096;
constexpr int most_stack_bytes = 128 * 1024;
/// A base register points this many entries into its array. A one-byte displacement is signed, so
/// twice as many entries are then in its reach.
constexpr int base_bias = 128;
constexpr int call_slots = 2 + 32;  ///< Its operands, and the registers.

bool has_avx512() {
  return __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512vl") &&
         __builtin_cpu_supports("avx512dq");
}

/// Narrower vectors keep to AVX2, so that a build for it runs the same code on every processor.
bool uses_avx512(int width) { return width != 4 && has_avx512(); }

class Assembler final : public Xbyak::CodeGenerator {
 public:
  Assembler(const MachineCode& code, int width)
      : CodeGenerator(most_bytes(code), Xbyak::DontSetProtectRWE),
        width_(width),
        avx512_(uses_avx512(width)),
        call_area_(code.stack_size) {
    prologue(code);
    for (const MachineInstruction& instruction : code.instructions) encode(instruction);
    epilogue();
    for (RareCall& rare : rare_calls_) {
      L(rare.start);
      call_routine(*rare.instruction);
      jmp(rare.end, T_NEAR);
    }
    setProtectModeRE();
  }

 private:
  struct RareCall {
    const MachineInstruction* instruction = nullptr;
    Xbyak::Label start;
    Xbyak::Label end;
  };

  /// For the buffer, which cannot grow: room for the prologue and epilogue, for each instruction,
  /// and for each call to save and restore all registers.
  static std::size_t most_bytes(const MachineCode& code) {
    std::size_t bytes = 1024;
    for (const MachineInstruction& instruction : code.instructions)
      bytes += instruction.routine != nullptr ? 1024 : 16;
    return bytes;
  }

  bool is_scalar() const { return width_ == 1; }
  int entry_size(int array) const { return Array::is_shared(array) ? 8 : 8 * width_; }
  Xmm vector(int index) const {
    return {width_ == 8 ? Xmm::ZMM : width_ == 4 ? Xmm::YMM : Xmm::XMM, index};
  }
  /// AVX2 has no mask registers, and keeps this one for comparisons.
  Xmm mask() const { return vector(15); }

  Xbyak::RegExp address(const Location& at) const {
    return bases_[at.array] + (at.index - base_bias) * std::ptrdiff_t{entry_size(at.array)};
  }

  void prologue(const MachineCode& code) {
    std::array<bool, Array::stack + 1> used{};
    bool calls = false;
    for (const MachineInstruction& instruction : code.instructions) {
      calls = calls || instruction.routine != nullptr;
      for (const Location& operand : instruction.operands) {
        if (!operand.is_register()) used[operand.array] = true;
      }
    }
    used[Array::stack] = used[Array::stack] || calls;
    // rdi holds the table of arrays, so it is the last to be loaded.
    const std::array free{rax, rcx, rdx, rsi, r8, r9, r10, r11, r12, r13, r14, r15, rbx, rdi};
    for (int array = 0; array <= Array::stack; ++array) {
      if (!used[array]) continue;
      bases_[array] = free.at(arrays_.size());
      arrays_.push_back(array);
      if (bases_[array].getIdx() >= r12.getIdx() || bases_[array] == rbx)
        push(callee_saved_.emplace_back(bases_[array]));
    }
    has_frame_ = used[Array::stack];
    if (has_frame_) {
      push(rbp);
      mov(rbp, rsp);
      push(rdi);
      and_(rsp, -64);
      // Stack probing: each page is touched in turn, so that a guard page cannot be jumped.
      int left = ((call_area_ + (calls ? call_slots : 0)) * 8 * width_ + 63) / 64 * 64;
      for (; left > page_bytes; left -= page_bytes) {
        sub(rsp, page_bytes);
        test(ptr[rsp], eax);
      }
      sub(rsp, left);
    }
    load_bases();
  }

  void load_bases() {
    for (const int array : arrays_) {
      if (array == Array::stack) {
        mov(bases_[array], rsp);
      } else {
        mov(bases_[array], ptr[rdi + 8 * array]);
      }
      add(bases_[array], base_bias * entry_size(array));
    }
  }

  void epilogue() {
    if (has_frame_) leave();
    std::for_each(callee_saved_.rbegin(), callee_saved_.rend(),
                  [&](const Xbyak::Reg64& reg) { pop(reg); });
    if (!is_scalar()) vzeroupper();
    ret();
  }

  void load(int result, const Location& from) {
    if (from.is_register()) {
      vmovapd(vector(result), vector(from.index));
    } else if (is_scalar()) {
      vmovsd(vector(result), ptr[address(from)]);
    } else if (width_ == 8 && Array::is_shared(from.array)) {
      vbroadcastsd(Xbyak::Zmm(result), ptr[address(from)]);
    } else if (Array::is_shared(from.array)) {
      vbroadcastsd(Xbyak::Ymm(result), ptr[address(from)]);
    } else {
      vmovupd(vector(result), ptr[address(from)]);
    }
  }

  void store(int value, const Location& to) {
    if (is_scalar()) {
      vmovsd(ptr[address(to)], vector(value));
    } else {
      vmovupd(ptr[address(to)], vector(value));
    }
  }

  using Mnemonic = void (CodeGenerator::*)(const Xmm&, const Xmm&, const Xbyak::Operand&);
  using PlainMnemonic = void (CodeGenerator::*)(const Xmm&, const Xbyak::Operand&,
                                                const Xbyak::Operand&);

  /// `mnemonics` are for a vector and for one number.
  template <class Member>
  void apply(std::pair<Member, Member> mnemonics, int result, const Location& a,
             const Location& b) {
    const Member mnemonic = is_scalar() ? mnemonics.second : mnemonics.first;
    if (b.is_register()) {
      (this->*mnemonic)(vector(result), vector(a.index), vector(b.index));
    } else {
      const bool broadcast = !is_scalar() && Array::is_shared(b.array);
      (this->*mnemonic)(vector(result), vector(a.index), (broadcast ? ptr_b : ptr)[address(b)]);
    }
  }

  void arithmetic(const MachineInstruction& instruction) {
    using G = CodeGenerator;
    static constexpr std::array<std::pair<PlainMnemonic, PlainMnemonic>, 4> mnemonics{
        {{&G::vaddpd, &G::vaddsd},
         {&G::vsubpd, &G::vsubsd},
         {&G::vmulpd, &G::vmulsd},
         {&G::vdivpd, &G::vdivsd}}};
    auto [a, b, c, d] = instruction.operands;
    if (!a.is_register()) std::swap(a, b);
    apply(mnemonics[int(instruction.op) - int(Opcode::add)], instruction.result, a, b);
  }

  // The three digits of an FMA mnemonic say which operands are the two factors and the addend.
  // Operand 1 is also the result, and only operand 3 may be in memory.
  void fused(const MachineInstruction& instruction) {
    using G = CodeGenerator;
    using Forms = std::array<std::pair<Mnemonic, Mnemonic>, 3>;
    static constexpr std::array<Forms, 3> mnemonics{Forms{{{&G::vfmadd231pd, &G::vfmadd231sd},
                                                           {&G::vfmadd132pd, &G::vfmadd132sd},
                                                           {&G::vfmadd213pd, &G::vfmadd213sd}}},
                                                    Forms{{{&G::vfmsub231pd, &G::vfmsub231sd},
                                                           {&G::vfmsub132pd, &G::vfmsub132sd},
                                                           {&G::vfmsub213pd, &G::vfmsub213sd}}},
                                                    Forms{{{&G::vfnmadd231pd, &G::vfnmadd231sd},
                                                           {&G::vfnmadd132pd, &G::vfnmadd132sd},
                                                           {&G::vfnmadd213pd, &G::vfnmadd213sd}}}};
    const Forms& forms = mnemonics[int(instruction.op) - int(Opcode::multiply_add)];
    const Location result{.index = instruction.result};
    auto [a, b, c, d] = instruction.operands;
    if (c == result) {
      if (!a.is_register()) std::swap(a, b);
      return apply(forms[0], result.index, a, b);
    }
    if (a != result) std::swap(a, b);
    if (!b.is_register()) return apply(forms[1], result.index, c, b);
    apply(forms[2], result.index, b, c);
  }

  void compare_and_select(const MachineInstruction& instruction) {
    constexpr int equal = 0x00;  // _CMP_EQ_OQ
    constexpr int less = 0x11;   // _CMP_LT_OQ
    const auto [a, b, then, otherwise] = instruction.operands;
    const int predicate = instruction.op == Opcode::if_less ? less : equal;
    const Xmm result = vector(instruction.result);
    if (avx512_) {
      vcmppd(k1, vector(a.index), vector(b.index), predicate);
      vblendmpd(result | k1, vector(otherwise.index), vector(then.index));
    } else {
      vcmppd(mask(), vector(a.index), vector(b.index), predicate);
      vblendvpd(result, vector(otherwise.index), vector(then.index), mask());
    }
  }

  void call_routine(const MachineInstruction& instruction) {
    const auto slot = [&](int index) { return Location{Array::stack, call_area_ + index}; };
    store(instruction.operands[0].index, slot(0));
    store(instruction.operands[1].index, slot(1));
    for (std::uint32_t rest = instruction.preserved; rest != 0; rest &= rest - 1)
      store(std::countr_zero(rest), slot(2 + std::countr_zero(rest)));
    lea(rdi, ptr[address(slot(0))]);
    mov(rax, std::bit_cast<std::uintptr_t>(instruction.routine));
    call(rax);
    mov(rdi, ptr[rbp - 8]);  // The table of arrays, which the prologue pushed.
    load_bases();
    for (std::uint32_t rest = instruction.preserved; rest != 0; rest &= rest - 1)
      load(std::countr_zero(rest), slot(2 + std::countr_zero(rest)));
    load(instruction.result, slot(0));
  }

  /// The fast path: a test, and a jump to the call, which lies after the epilogue.
  void call_rarely(const MachineInstruction& instruction) {
    constexpr int at_least = 0x1d;  // _CMP_GE_OQ
    RareCall& rare = rare_calls_.emplace_back();
    rare.instruction = &instruction;
    const Xmm x = vector(instruction.operands[3].index);
    const Xmm limit = vector(instruction.operands[2].index);
    if (is_scalar()) {
      vucomisd(x, limit);
      jae(rare.start, T_NEAR);
    } else {
      if (avx512_) {
        vcmppd(k1, x, limit, at_least);
        kortestb(k1, k1);
      } else {
        vcmppd(mask(), x, limit, at_least);
        vtestpd(mask(), mask());
      }
      jnz(rare.start, T_NEAR);
    }
    load(instruction.result, instruction.operands[1]);
    L(rare.end);
  }

  void round_down(const Xmm& result, const Xmm& x) {
    constexpr int mode = 9;  // Toward minus infinity, and quietly.
    if (avx512_) {
      vrndscalepd(result, x, mode);
    } else {
      vroundpd(result, x, mode);
    }
  }

  void encode(const MachineInstruction& instruction) {
    const auto operand = [&](int place) { return vector(instruction.operands[place].index); };
    const Xmm result = vector(instruction.result);
    switch (instruction.op) {
      case Opcode::load: return load(instruction.result, instruction.operands[0]);
      case Opcode::store: return store(instruction.operands[0].index, instruction.operands[1]);
      case Opcode::sqrt:
        return is_scalar() ? vsqrtsd(result, operand(0), operand(0)) : vsqrtpd(result, operand(0));
      case Opcode::floor: return round_down(result, operand(0));
      case Opcode::to_exponent: return vpsllq(result, operand(0), 52);
      case Opcode::flip_sign: return vxorpd(result, operand(1), operand(0));
      case Opcode::clear_sign: return vandnpd(result, operand(1), operand(0));
      case Opcode::if_less:
      case Opcode::if_equal: return compare_and_select(instruction);
      case Opcode::call: return call_routine(instruction);
      case Opcode::rare_call: return call_rarely(instruction);
      default: return is_fused(instruction.op) ? fused(instruction) : arithmetic(instruction);
    }
  }

  int width_;
  bool avx512_;
  int call_area_;  ///< The first stack slot after the spills.
  bool has_frame_ = false;
  std::vector<int> arrays_;  ///< Those in use.
  std::array<Xbyak::Reg64, Array::stack + 1> bases_;
  std::vector<Xbyak::Reg64> callee_saved_;
  std::deque<RareCall> rare_calls_;
};

}  // namespace

bool can_assemble(int width) {
  static const bool allowed = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") &&
                              assemble({}, 1).entry != nullptr;
  return allowed && (width == 1 || width == 4 || (width == 8 && has_avx512()));
}

Executable assemble(const Instructions& code, int width) {
  const bool avx512 = uses_avx512(width);
  // Of the 16 registers of AVX2, one is `mask()`.
  const MachineCode machine =
      allocate_registers(code, {.count = avx512 ? 32 : 15, .broadcasts = avx512 || width == 1});
  if (machine.stack_size * 8 * width > most_stack_bytes) return {};
  try {
    const auto assembler = std::make_shared<Assembler>(machine, width);
    return {assembler->getCode<decltype(Executable::entry)>(), assembler};
  } catch (const Xbyak::Error& error) {
    if (error != Xbyak::ERR_CANT_PROTECT && error != Xbyak::ERR_CANT_ALLOC) throw;
    return {};
  }
}

}  // namespace kalmark::detail

#else

namespace kalmark::detail {

bool can_assemble(int /*width*/) { return false; }
Executable assemble(const Instructions& /*code*/, int /*width*/) { return {}; }

}  // namespace kalmark::detail

#endif
