name: Vexary
description: Audit lockfiles and SBOMs against advisories and VEX, with a summary and SARIF

inputs:
  url:
    description: The URL of a release's archive for the runner's platform
    required: true
  sha256:
    description: That archive's SHA-256, from the release's SHA256SUMS
    required: true
  paths:
    description: The files, folders or package URLs to audit, one on each line
    default: .
  vex:
    description: Files or folders with your own statements, one on each line
    default: ""
  config:
    description: A config file
    default: ""
  fail-on:
    description: The lowest severity that fails; by default the config's, or else any
    default: ""
  options:
    description: Further options of `vexary audit`, split at white space
    default: ""
  upload-sarif:
    description: With true, open findings go to code scanning, which needs security-events write
    default: "false"
  category:
    description: Tells this audit's alerts from another's in the same repository
    default: vexary

outputs:
  status:
    description: 0 if the audit passed, 1 if the gate failed, and 2 if it could not be done
    value: ${{ steps.audit.outputs.status }}
  sarif:
    description: The path of the SARIF file; empty if the audit could not be done
    value: ${{ steps.audit.outputs.sarif }}

runs:
  using: composite
  steps:
    - name: Install Vexary
      shell: bash
      env:
        VEXARY_URL: ${{ inputs.url }}
        VEXARY_SHA256: ${{ inputs.sha256 }}
      run: bash "$GITHUB_ACTION_PATH/scripts/release/action-install.sh"

    # The cache is restored and saved by separate steps, since one step saves only if the job passes.
    - name: Restore the sources
      id: restore
      uses: actions/cache/restore@27d5ce7f107fe9357f9df03efb73ab90386fccae # v5.0.5
      with:
        path: ${{ env.VEXARY_HOME }}
        key: vexary-${{ runner.os }}-${{ inputs.category }}-${{ github.run_id }}-${{ github.run_attempt }}
        restore-keys: vexary-${{ runner.os }}-${{ inputs.category }}-

    - name: Audit
      id: audit
      shell: bash
      env:
        PATHS: ${{ inputs.paths }}
        VEX: ${{ inputs.vex }}
        CONFIG: ${{ inputs.config }}
        FAIL_ON: ${{ inputs.fail-on }}
        OPTIONS: ${{ inputs.options }}
      run: bash "$GITHUB_ACTION_PATH/scripts/release/action-audit.sh"

    - name: Save the sources
      if: steps.restore.outputs.cache-hit != 'true'
      uses: actions/cache/save@27d5ce7f107fe9357f9df03efb73ab90386fccae # v5.0.5
      with:
        path: ${{ env.VEXARY_HOME }}
        key: ${{ steps.restore.outputs.cache-primary-key }}

    - name: Upload to code scanning
      if: inputs.upload-sarif == 'true' && steps.audit.outputs.sarif != ''
      uses: github/codeql-action/upload-sarif@8aad20d150bbac5944a9f9d289da16a4b0d87c1e # v4.36.2
      with:
        sarif_file: ${{ steps.audit.outputs.sarif }}
        category: ${{ inputs.category }}

    - name: Gate
      shell: bash
      env:
        STATUS: ${{ steps.audit.outputs.status }}
      run: exit "$STATUS"
