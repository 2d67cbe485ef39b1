name: Set up softswap
description: Installs softswap, a Vulkan driver with software surfaces and swapchains, and what it needs to run.

inputs:
  tarball:
    description: The URL or path of a Linux tarball from `make package`. Without one, softswap is built from this action's own source and cached.
    default: ""
  sha256:
    description: The SHA-256 that the tarball must have.
    default: ""
  packages:
    description: More apt packages to install, separated by spaces, such as `vulkan-validationlayers gdb`.
    default: ""
  cache:
    description: Whether to keep the built command between runs, `true` or `false`.
    default: "true"

outputs:
  version:
    description: The version of softswap that was installed.
    value: ${{ steps.finish.outputs.version }}
  cache-hit:
    description: Whether the command came from the cache, `true` or `false`.
    value: ${{ steps.restore.outputs.cache-hit == 'true' }}

# Inputs reach the shell as variables, never as part of a script's text.
runs:
  using: composite
  steps:
    - name: Check the inputs, and install system packages
      id: prepare
      shell: bash
      env:
        INPUT_TARBALL: ${{ inputs.tarball }}
        INPUT_SHA256: ${{ inputs.sha256 }}
        INPUT_PACKAGES: ${{ inputs.packages }}
        INPUT_CACHE: ${{ inputs.cache }}
      run: '"$GITHUB_ACTION_PATH/scripts/action" prepare'

    - name: Unpack the tarball
      if: inputs.tarball != ''
      shell: bash
      env:
        INPUT_TARBALL: ${{ inputs.tarball }}
        INPUT_SHA256: ${{ inputs.sha256 }}
      run: '"$GITHUB_ACTION_PATH/scripts/action" unpack'

    - name: Restore an earlier build
      id: restore
      if: steps.prepare.outputs.key != ''
      uses: actions/cache/restore@v5
      with:
        path: ${{ steps.prepare.outputs.prefix }}
        key: ${{ steps.prepare.outputs.key }}

    - name: Build softswap
      if: inputs.tarball == '' && steps.restore.outputs.cache-hit != 'true'
      shell: bash
      run: '"$GITHUB_ACTION_PATH/scripts/action" build'

    # Saved now, since actions/cache would save nothing in a job whose tests then fail.
    - name: Save the build
      if: steps.prepare.outputs.key != '' && steps.restore.outputs.cache-hit != 'true'
      uses: actions/cache/save@v5
      with:
        path: ${{ steps.prepare.outputs.prefix }}
        key: ${{ steps.prepare.outputs.key }}

    - name: Present a frame, and put softswap on the path
      id: finish
      shell: bash
      run: '"$GITHUB_ACTION_PATH/scripts/action" finish'
