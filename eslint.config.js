import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import tseslint from 'typescript-eslint';
import { layout } from './eslint.layout.js';

export default defineConfig(
  { ignores: ['dist'] },
  js.configs.recommended,
  tseslint.configs.recommended,
  {
    // TypeScript finds undefined names in the source, and running finds them in the tests.
    rules: { 'no-undef': 'off', eqeqeq: 'error' },
  },
  {
    files: ['{src,actors,machines,bench,examples}/**/*.ts'],
    extends: [tseslint.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      'no-restricted-syntax': [
        'error',
        { selector: '[accessibility=private]:not([kind=constructor])', message: 'Write #name for a private member.' },
      ],
      '@typescript-eslint/switch-exhaustiveness-check': ['error', { considerDefaultExhaustiveForUnions: true }],
    },
  },
  {
    files: ['{src,actors,machines}/**/*.ts'],
    plugins: { headwater: { rules: { layout } } },
    rules: { 'headwater/layout': 'error' },
  },
  {
    files: ['machines/**'],
    rules: {
      'no-restricted-imports': ['error', { patterns: [{ regex: '^node:', message: 'Machines do no I/O.' }] }],
      'no-restricted-globals': ['error', 'Date', 'setTimeout', 'setInterval', 'performance', 'process', 'crypto'],
      'no-restricted-properties': ['error', { object: 'Math', property: 'random' }],
    },
  },
);
