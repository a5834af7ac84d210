"""What every solver uses: errors, the execution context, compilation, linear algebra and text."""
