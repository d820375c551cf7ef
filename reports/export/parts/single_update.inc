constexpr std::string_view single_update = R"cpp(
inline bool correct(Belief& belief, const Measurement& z, const Step& step, double& nis) {
  Error shift{};
  const bool sound = update_at(belief.mean, belief.mean, z, step, shift, belief.p, nis);
  belief.mean = retract(belief.mean, shift);
  return sound;
}
)cpp";
