/** What the sweep runs, as shell lines. What stands before `=>` prepares the repository, and is not paused. */
const lines = (text: string): string[] => text.trim().split(/\s*\n\s*/);

export const IN_WORK_TREE = lines(`
  echo x >>f => git add f
  echo x >>f => yes | git add -p
  echo x >>f => printf 'u\\n1\\n\\nq\\n' | git add -i
  echo x >>f => git commit -a
  echo x >>f => git commit f
  echo x >>f => yes | git commit -p
  echo x >>f; git add f => git commit --amend
  echo x >>f => git -c alias.save='commit -a' save
  echo x >>f => git -c alias.save='!git add f' save
  echo x >>f => GIT_INDEX_FILE="$(git rev-parse --absolute-git-dir)/tool-index" git add f
  touch -t 200101010000 f => git status
  touch -t 200101010000 f => git diff
  touch -t 200101010000 f => git diff | cat
  touch -t 200101010000 f => git describe --dirty --always | cat
  touch -t 200101010000 f => git update-index --refresh
  touch -t 200101010000 f => git difftool -y -x true
  git log -p; git blame f; git grep a; git fsck; git archive HEAD; git format-patch -1; git clean -fd; git stash list
  git checkout-index -fua
  git read-tree side && git write-tree
  git mv f h
  git rm f
  echo x >>f => git restore f
  echo x >>f => yes | git checkout -p
  echo x >>f; git add f => yes | git reset -p
  git checkout -b other --track origin/main
  git switch side
  git reset --hard HEAD~
  git merge --edit side
  git -c rerere.enabled=true merge clash
  git config rerere.enabled true; git merge clash; echo x >f => git rerere
  git config rerere.enabled true; git merge clash; echo x >f => git commit -a
  git merge clash => git -c mergetool.t.cmd='echo x >f' mergetool -y -t t
  echo x >>f; git merge --autostash --no-commit side => git commit
  git rebase -i side
  git cherry-pick side clash
  git revert --edit HEAD
  git format-patch -1 side --stdout >"$T/patch" => git am "$T/patch"
  git format-patch -1 side --stdout >"$T/patch" => git apply --index "$T/patch"
  git config rerere.enabled true; git diff v1 clash >"$T/patch" => git apply --3way "$T/patch"
  echo x >>f => git stash
  echo x >>f => yes | git stash -p
  echo x >>f; git stash; echo y >>f; git stash => git stash pop
  echo x >>f; git stash => git stash branch other origin/main
  git pull --no-rebase --no-edit origin main
  git pull --rebase origin main
  git bisect start HEAD HEAD~2
  git sparse-checkout set folder
  git sparse-checkout set folder => git sparse-checkout disable
  git submodule add here:up.git lib
  git submodule add here:up.git lib; git submodule deinit -f lib => git submodule update --init
  git submodule add here:up.git lib => git mv lib moved
  git submodule add here:up.git lib; git commit -m lib; git -C lib checkout HEAD~ => git reset --hard --recurse-submodules
  git submodule add here:up.git lib => git submodule absorbgitdirs; git submodule set-url lib here:other.git
`);

export const ANYWHERE = lines(`
  git fetch origin
  git fetch origin main:other
  git config remote.origin.fetch '+refs/heads/*:refs/heads/their/*' => git fetch origin
  echo main:refs/stash | git fetch --stdin origin
  git update-ref refs/remotes/origin/gone HEAD; git pack-refs --all => git fetch --prune origin
  git -c fetch.writeCommitGraph=true fetch --depth 1 origin
  git branch other => git push origin
  git config remote.origin.mirror false => git push -u origin side
  git config remote.origin.mirror false; git config remote.origin.fetch '+refs/heads/*:refs/heads/their/*' => git push origin side
  git branch -m side other
  git branch -D side
  git branch --edit-description side
  git tag -a v2
  git tag -d v1
  git notes add
  git replace side clash
  git update-ref refs/heads/other HEAD
  git symbolic-ref HEAD refs/heads/side
  git config some.name value
  git remote rename origin other
  git remote remove origin
  git remote set-head origin main
  git worktree add "$T/more" side
  git reflog expire --expire=now --all
  git pack-refs --all
  git refs migrate --ref-format=reftable
  git gc
  git repack; git tag -a v2 -m two; git repack => git -c gc.autoPackLimit=1 -c gc.autoDetach=true -c maintenance.autoDetach=true gc --auto
  git maintenance run --task=commit-graph --task=pack-refs --task=prefetch
  git repack -ad --write-midx
  git commit-graph write --reachable
  git fetch --depth 1 origin => git prune
  git fast-export side | git fast-import --force
  git clone here:up.git "$T/more"
  git init "$T/more"
`);

/** Each makes its kind of repository of the ordinary one in `r`, and enters it. */
export const LAYOUTS = {
  ordinary: 'cd r',
  reftable: 'cd r',
  linked: 'git -C r checkout -q --detach && git -C r worktree add ../w main && cd w',
  submodule:
    'git init outer && mv r outer && cd outer && git submodule add here:up.git r && git submodule absorbgitdirs && cd r',
  bare: 'git clone --bare r b.git && cd b.git && git remote set-url origin here:up.git',
  mirror: 'git clone --mirror r m.git && cd m.git && git remote set-url origin here:up.git',
};

/** A repository `r` with a branch that merges, one that clashes, and a remote that is one commit ahead. */
export const HISTORY = `set -e
  save() { echo "$2" >"$1"; git add .; git commit -m "$2"; }
  git init --bare up.git; git init r; cd r; git remote add origin here:up.git
  save f a; save g b; git tag v1; git push -u origin main
  git checkout -b ahead; save i c; git push "$T/up.git" ahead:main
  git checkout -b side v1; save j d; git checkout -b clash v1; save f e
  git checkout main; git branch -D ahead; save f f; git gc`;

export const HOOKS =
  `applypatch-msg pre-applypatch post-applypatch pre-commit pre-merge-commit prepare-commit-msg commit-msg
  post-commit pre-rebase post-checkout post-merge pre-push pre-receive update post-receive post-update pre-auto-gc
  reference-transaction post-rewrite post-index-change`.split(/\s+/);
