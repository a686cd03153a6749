import { App } from 'aws-cdk-lib';
import { MillraceStack } from '../lib/stack.ts';

new MillraceStack(new App(), 'Millrace');
