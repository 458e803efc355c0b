/** Engines that generate keys on the provider's token, import keys into it, and read random bytes from it. */
@NullMarked
package org.pkcs11rpc.provider.generator;

import org.jspecify.annotations.NullMarked;
