import { describeGateMatrix } from './gate-matrix.js';

describeGateMatrix({ isExhaustive: false });
