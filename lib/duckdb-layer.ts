import { DockerImage } from 'aws-cdk-lib';
import { Architecture, Code, LayerVersion, Runtime } from 'aws-cdk-lib/aws-lambda';
import type { Asset } from 'aws-cdk-lib/aws-s3-assets';
import type { Construct } from 'constructs';
import { packDuckDbLayer } from '../layers/duckdb/pack.ts';
import { builtFolder } from './assets.ts';

export class DuckDbLayer extends LayerVersion {
  constructor(scope: Construct, id: string) {
    const source = builtFolder('layers/duckdb');
    const tryBundle = (layer: string) => {
      packDuckDbLayer(source, layer);
      return true;
    };
    super(scope, id, {
      description: "DuckDB's native library",
      compatibleArchitectures: [Architecture.ARM_64],
      compatibleRuntimes: [Runtime.NODEJS_24_X],
      // The CDK requires an image, and runs it only if local bundling declines, which this never does.
      code: Code.fromAsset(source, { bundling: { image: DockerImage.fromRegistry('scratch'), local: { tryBundle } } }),
    });
  }

  /** The layer's zip, which Fargate tasks unpack too. */
  get asset(): Asset {
    return this.node.findChild('Code') as Asset;
  }
}
