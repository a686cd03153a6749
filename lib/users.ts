import type { RemovalPolicy } from 'aws-cdk-lib';
import type { IGrantable } from 'aws-cdk-lib/aws-iam';
import { type ISecret, Secret } from 'aws-cdk-lib/aws-secretsmanager';
import { Construct } from 'constructs';

export interface UsersProps {
  readonly secret: ISecret | undefined;
  readonly removalPolicy: RemovalPolicy;
}

/** The secret that says who may log in. Unless one is supplied, it starts with `admin` and a generated password. */
export class Users extends Construct {
  readonly secret: ISecret;
  /** What tells the engine where its users are. */
  readonly environment: Readonly<Record<string, string>>;

  constructor(scope: Construct, id: string, { secret, removalPolicy }: UsersProps) {
    super(scope, id);
    this.secret =
      secret ??
      new Secret(this, 'Secret', {
        description: "Millrace's users: each key is name, name:readonly or name:writeonly, and its value the password",
        // Any change here makes CloudFormation generate the secret again, and so forget the users that were added.
        generateSecretString: { secretStringTemplate: '{}', generateStringKey: 'admin', excludePunctuation: true },
        removalPolicy,
      });
    this.environment = { MILLRACE_USER_PROVIDER: `secrets_manager_user_provider:${this.secret.secretArn}` };
  }

  grantRead(grantee: IGrantable): void {
    this.secret.grantRead(grantee);
  }
}
