#include <rapidcheck.h>

#include <nlohmann/json.hpp>

#include <cmath>

#include "montecarlo/execution/experiment.hpp"
#include "reports/experiment/answer.hpp"
#include "reports/formats/json.hpp"
#include "tests/fixtures.hpp"
#include "tests/rendered.hpp"

namespace kalmark::detail {
namespace {

using testing::AllOf;

TEST(OutputFolder, ChangesNothingUntilTheCommit) {
  const TemporaryFolder scratch;
  for (const bool commit : {true, false}) {
    OutputFolder folder(scratch.path);
    folder.write("a.csv", commit ? "first" : "second");
    if (commit) folder.commit();
  }
  EXPECT_EQ(contents(scratch.path / "a.csv"), "first");
  EXPECT_EQ(std::distance(std::filesystem::directory_iterator(scratch.path), {}), 2);
}

TEST(OutputFolder, ReplacesAndRemovesOnlyItsOwnUneditedFiles) {
  const TemporaryFolder scratch;
  OutputFolder first(scratch.path);
  for (const char* name : {"figures/old.svg", "figures/edited.svg"}) first.write(name, "ours");
  first.commit();
  for (const char* name : {"figures/edited.svg", "figures/mine.svg", "scenario.toml"})
    scratch.write(name, "theirs");

  OutputFolder second(scratch.path);
  EXPECT_THAT(refusal([&] { second.write("scenario.toml", "ours"); }),
              HasSubstr("did not write it"));
  second.retire("figures/");
  second.commit();
  EXPECT_FALSE(exists(scratch.path / "figures/old.svg"));
  for (const char* name : {"figures/edited.svg", "figures/mine.svg", "scenario.toml"})
    EXPECT_EQ(contents(scratch.path / name), "theirs");
}

TEST(OutputFolder, AdmitsOneWriterAtATime) {
  const TemporaryFolder scratch;
  OutputFolder first(scratch.path / "a");
  first.write("a.csv", "first");
  std::filesystem::create_directory_symlink("a", scratch.path / "link");
  for (const char* name : {"a", "link"})
    EXPECT_THAT(refusal([&] { OutputFolder(scratch.path / name).commit(); }),
                HasSubstr("Another run"));
  first.commit();
  OutputFolder(scratch.path / "a").commit();
  EXPECT_EQ(contents(scratch.path / "a/a.csv"), "first");
}

TEST(OutputFolder, KeepsAnEditedScenario) {
  const TemporaryFolder scratch;
  OutputFolder folder(scratch.path);
  folder.write_now("scenario.toml", "ours");
  scratch.write("scenario.toml", "edited");
  EXPECT_THAT(refusal([&] { folder.claim("scenario.toml"); }), HasSubstr("edited"));
}

TEST(OutputFolder, SaysBeforeTheWorkThatItCannotWrite) {
  const TemporaryFolder scratch;
  EXPECT_THAT([&] { OutputFolder(scratch.write("file", "") / "below").commit(); },
              testing::ThrowsMessage<std::runtime_error>(HasSubstr("'out'")));
  EXPECT_THAT([&] { OutputFolder(scratch.path).require_space(1e30); },
              testing::ThrowsMessage<std::runtime_error>(HasSubstr("Free some space")));
}

TEST(Names, AnyTextMakesOneHarmlessPartOfAPath) {
  EXPECT_TRUE(rc::check([](const std::string& a, const std::string& b) {
    const std::string name = file_name_for(a);
    RC_ASSERT(!name.empty() && name.find_first_of("/\\ \n'\"`$") == std::string::npos &&
              name[0] != '.' && name[0] != '-');
    RC_ASSERT(a == b || name != file_name_for(b));
  }));
  EXPECT_EQ(file_name_for("iu-wohn-0.5px"), "iu-wohn-0.5px");
}

TEST(Csv, QuotesTextAndDisarmsFormulas) {
  DataTable table("", "a,b,c,d,e,f");
  table << "a,\"b\""
        << "=1+1"
        << "-0.5" << -0.0 << double(NAN) << 7;
  EXPECT_EQ(to_csv(table), "a,b,c,d,e,f\n\"a,\"\"b\"\"\",'=1+1,-0.5,0,,7\n");
}

TEST(Report, KeepsHostileNamesAsText) {
  const TemporaryFolder scratch;
  const std::string hostile =
      "='`touch " + (scratch.path / "ran").string() + R"(`\" <script>@x ../\\)";
  const std::string quoted = '"' + hostile + '"';
  const Result result = run_experiment(load(
      example("constant-velocity"),
      {"name=" + quoted, "description=" + quoted, "filter={" + quoted + R"( = {kind = "ekf"}})",
       "filters=[" + quoted + R"(, "ukf"])", "trials=9"}));
  write_outcome(outcome_of(result, Extent::page), scratch.path);
  EXPECT_FALSE(exists(scratch.path / "ran"));
  EXPECT_THAT(contents(scratch.path / "report.html"),
              AllOf(Not(HasSubstr("<script")), HasSubstr("&#60;script&#62;")));
  EXPECT_THAT(contents(scratch.path / "figures/rmse.svg"),
              AllOf(Not(HasSubstr("<script")), HasSubstr("`touch"), HasSubstr("&lt;script>@x")));
  EXPECT_THAT(contents(scratch.path / "stats.csv"),
              AllOf(HasSubstr("\n\"'='`touch"), Not(HasSubstr("\n="))));
  EXPECT_TRUE(nlohmann::json::parse(contents(scratch.path / "summary.json"))["filters"].contains(
      result.filters[0].name));
  EXPECT_EQ(load_text(contents(scratch.path / "scenario.toml")).name, result.name);
}

TEST(Report, IsDrawnForOneFrameOneTrialAndWhereAllFail) {
  for (const Strings& changes : {Strings{"frames=1"},
                                 {"trials=1"},
                                 {"measurement.position.sigma=1e-12", "filters=ekf"},
                                 {"measurement.position.sigma=0"}}) {
    const TemporaryFolder scratch;
    SCOPED_TRACE(changes[0]);
    write_outcome(
        outcome_of(run_experiment(load(example("constant-velocity"), changes)), Extent::page),
        scratch.path);
    EXPECT_THAT(contents(scratch.path / "figures/consistency.pdf"), HasSubstr("%%EOF"));
  }
}

TEST(DataFiles, HaveThePromisedColumnsAndKeys) {
  const Result result = run_experiment(load("young-chellappa-3pt"));
  const std::string csv = stats_csv(result);
  EXPECT_TRUE(csv.starts_with("filter,frame,time,state,truth,bias,std,rmse,crlb,trials,"));
  const std::vector<Strings> rows = rows_of(csv);
  ASSERT_EQ(rows.size(), 1U + 3 * 50 * 19);
  EXPECT_THAT(Strings(rows[1].begin(), rows[1].begin() + 5),
              testing::ElementsAre("ekf", "0", "0", "r_x", "4"));
  EXPECT_EQ(rows[1][8], "");
  const Value summary = summary_of(result);
  for (const char* key : {"format_version", "version", "seed", "threads", "instruction_set"})
    EXPECT_NE(summary.find(key), nullptr) << key;
  for (const char* key : {"trials", "failed", "lost", "anees", "ns_per_frame"})
    EXPECT_NE(summary.find("filters")->find("ukf")->find(key), nullptr) << key;
}

TEST(Answer, SaysWhoLeadsOrThatTheTrialsCannotTell) {
  const Result clear = run_experiment(load("young-chellappa-5pt"));
  EXPECT_THAT(joined(plain_answer(clear)) + last_frame_statement(clear),
              AllOf(HasSubstr("iekf is the most accurate"), HasSubstr("is significant"),
                    HasSubstr("overconfident")));
  EXPECT_EQ(paired_table(clear, "overall")[1].back(), "iekf (over 99.9%)");
  EXPECT_THAT(
      joined(plain_answer(run_experiment(load("iu-wohn-monte-carlo", {filters({"ekf", "ukf"})})))),
      HasSubstr("these trials cannot tell"));
  const Result linear = run_experiment(load(example("constant-velocity")));
  EXPECT_THAT(joined(plain_answer(linear)) + last_frame_statement(linear),
              AllOf(HasSubstr("same errors"), HasSubstr(" is consistent:")));
}

TEST(Answer, LeadsWithWhatToUse) {
  const Result result = run_experiment(
      load("young-chellappa-precession", {filters({"ekf", "iekf", "ukf", "bank", "ml"})}));
  EXPECT_THAT(plain_answer(result)[0], testing::StartsWith("Use bank."));
  EXPECT_THAT(last_frame_statement(result), HasSubstr("under 2%"));
  const auto summary = nlohmann::json::parse(to_json(summary_of(result)));
  EXPECT_EQ(summary.at("recommended"), "bank");
  EXPECT_NEAR(summary.at("filters").at("bank").at("time_averaged_error").get<double>(), 1, 0.1);
  EXPECT_TRUE(summary.at("filters").at("ml").at("time_averaged_error").is_null());
  const Result smoothed = run_experiment(load(example("constant-velocity"), {"filters=rts"}));
  EXPECT_TRUE(nlohmann::json::parse(to_json(summary_of(smoothed))).at("recommended").is_null());
  EXPECT_THAT(plain_answer(smoothed)[0], HasSubstr("causal"));
}

TEST(Answer, CallsABiasABias) {
  EXPECT_THAT(joined(plain_answer(run_experiment(load("young-chellappa-5pt")))),
              AllOf(HasSubstr("ekf keeps track but is biased, by 6."),
                    HasSubstr("times the bound in a_y"), Not(HasSubstr("loses track"))));
}

TEST(Answer, TakesAnAneesWithinATenthOfOneAsConsistent) {
  EXPECT_TRUE(is_consistent({1.09, 0.999, 1.001}));
  EXPECT_TRUE(is_consistent({1.2, 0.7, 1.3}));
  EXPECT_FALSE(is_consistent({1.11, 0.999, 1.001}));
  EXPECT_FALSE(is_consistent({0.89, 0.999, 1.001}));
}

}  // namespace
}  // namespace kalmark::detail
