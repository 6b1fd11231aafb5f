// A plug-in for clang-tidy 19, which otherwise spends most of its time on finding, in the system's
// headers, what it does not report. This hides their declarations from the checks' search.

#include <clang/AST/ASTConsumer.h>
#include <clang/AST/ASTContext.h>
#include <clang/Frontend/FrontendPluginRegistry.h>

#include <memory>
#include <string>
#include <vector>

namespace {

class narrowing final : public clang::ASTConsumer {
public:
  void HandleTranslationUnit(clang::ASTContext& unit) override {
    std::vector<clang::Decl*> own;
    for (clang::Decl* const each : unit.getTranslationUnitDecl()->decls()) {
      // What a macro declares lies where the macro is used.
      const clang::SourceLocation place = each->getLocation();
      if (place.isValid() && !unit.getSourceManager().isInSystemHeader(place)) {
        own.push_back(each);
      }
    }
    unit.setTraversalScope(own);
  }
};

class own_code_only final : public clang::PluginASTAction {
public:
  std::unique_ptr<clang::ASTConsumer> CreateASTConsumer(clang::CompilerInstance& /*compiler*/,
                                                        llvm::StringRef /*file*/) override {
    return std::make_unique<narrowing>();
  }
  bool ParseArgs(const clang::CompilerInstance& /*compiler*/,
                 const std::vector<std::string>& /*arguments*/) override {
    return true;
  }
  ActionType getActionType() override { return AddBeforeMainAction; }
};

const clang::FrontendPluginRegistry::Add<own_code_only> registered{
    "own-code-only", "Hides the system's headers from the checks"};

} // namespace
