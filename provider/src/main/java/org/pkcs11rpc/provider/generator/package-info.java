/** Engines that put keys on the provider's token, by generating or importing them, and that draw its random bytes. */
@NullMarked
package org.pkcs11rpc.provider.generator;

import org.jspecify.annotations.NullMarked;
